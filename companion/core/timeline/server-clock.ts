import { nowSeconds } from "../base/time.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import type { Db, Transaction } from "../store/store.ts";

/** The time is saved hourly, so a step of less than this cannot be told from a short stop. */
const JUMP_SECONDS = 3 * 3600;
const KEY = "clock";

/** A migration. The clock was last known to be right when a device was last heard, or else is so now. */
export async function startClock(db: Db): Promise<void> {
  const row = await db
    .selectFrom("devices")
    .select("last_seen")
    .orderBy("last_seen", "desc")
    .limit(1)
    .executeTakeFirst();
  await writeMeta({ db }, KEY, String(row?.last_seen || nowSeconds()));
}

/**
 * The time to delete by. A clock that has leapt ahead looks like a long stop, so after either the old time
 * runs on, until a device's own clock agrees with the new one.
 */
export class ServerClock {
  /** Called when a device has ended a doubt. */
  onConfirmed: (() => void) | undefined;
  #trusted: number;
  #since = performance.now();

  private constructor(trusted: number) {
    this.#trusted = trusted;
  }

  static async open(db: Db): Promise<ServerClock> {
    return new ServerClock(Number((await readMeta(db, KEY)) ?? nowSeconds()));
  }

  get doubted(): boolean {
    return this.now() < nowSeconds() - JUMP_SECONDS;
  }

  now(): number {
    const expected = this.#trusted + Math.floor((performance.now() - this.#since) / 1000);
    return nowSeconds() > expected + JUMP_SECONDS ? expected : this.#trust();
  }

  /** Takes the time that a device has put on a message which has just arrived. */
  hear(time: number): void {
    if (Math.abs(time - nowSeconds()) > JUMP_SECONDS || !this.doubted) return;
    this.#trust();
    this.onConfirmed?.();
  }

  save(tx: Transaction): Promise<void> {
    return writeMeta(tx, KEY, String(this.now()));
  }

  #trust(): number {
    this.#since = performance.now();
    return (this.#trusted = nowSeconds());
  }
}
