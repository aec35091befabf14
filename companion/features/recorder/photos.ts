import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Db, Device, Transaction } from "../../core/store/store.ts";

/** A transparent square of 40 pixels with a black edge. */
export const NO_PHOTO = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAACgAAAAoCAQAAAAm93DmAAAAK0lEQVR42u3MwQ0AAAgCMfZfWuMOfEzK8W4y5e7FAYFAIBAIBAKBwA9gtQVNX5tlOUJfsAAAAABJRU5ErkJggg==",
  "base64",
);

/** From the data folder, laid out as in a Recorder's store, or else from an import. `user` is in normal form. */
export async function photoOf(db: Db, data: string, user: string): Promise<Buffer> {
  const file = await readFile(join(data, "photos", user, `${user}.png`)).catch(() => undefined);
  if (file) return file;
  const row = await db.selectFrom("photos").select("png").where("user", "=", user).executeTakeFirst();
  return row ? Buffer.from(row.png) : NO_PHOTO;
}

/** A user's photo goes with their last device. */
export async function forgetPhoto({ db }: Transaction, { id, user }: Device): Promise<void> {
  const others = db.selectFrom("devices").select("id").where("user", "=", user).where("id", "!=", id);
  if (!(await others.executeTakeFirst())) await db.deleteFrom("photos").where("user", "=", user).execute();
}
