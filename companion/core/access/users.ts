import { randomBytes } from "node:crypto";
import type { Updateable } from "kysely";
import { InputError } from "../../../protocol/input-error.ts";
import { checkedName, normalName } from "../base/names.ts";
import type { Db, Store } from "../store/store.ts";
import type { Tables } from "../store/tables.ts";
import { hashKey, hashPassword } from "./passwords.ts";

export type User = Tables["users"];

/** The longest is what a device can store. */
const PASSWORD_BYTES = { min: 8, max: 128 };

function hashNewPassword(password: string): Promise<string> {
  const { min, max } = PASSWORD_BYTES;
  const bytes = Buffer.byteLength(password);
  if (bytes >= min && bytes <= max) return hashPassword(password);
  throw new InputError(`a password must have ${min} to ${max} bytes, but this one has ${bytes}`);
}

export function listUsers(db: Db): Promise<User[]> {
  return db.selectFrom("users").selectAll().orderBy("name").execute();
}

export async function addUser(store: Store, given: string, password: string, admin = false): Promise<string> {
  const name = checkedName(given, "user");
  const user = { name, password: await hashNewPassword(password), admin: Number(admin) };
  const added = await store.write(({ db }) =>
    db
      .insertInto("users")
      .values(user)
      .onConflict((conflict) => conflict.doNothing())
      .returning("name")
      .executeTakeFirst(),
  );
  if (!added) throw new InputError(`there is already a user ${name}`);
  return name;
}

async function changeUser(store: Store, name: string, change: Updateable<User>): Promise<void> {
  const { numUpdatedRows } = await store.write(({ db }) =>
    db.updateTable("users").set(change).where("name", "=", normalName(name)).executeTakeFirst(),
  );
  if (!numUpdatedRows) throw new InputError(`there is no user ${name}`);
}

export async function setPassword(store: Store, name: string, password: string): Promise<void> {
  await changeUser(store, name, { password: await hashNewPassword(password) });
}

/** Makes a key for the geolocation routes, in place of the user's earlier one. */
export async function renewKey(store: Store, name: string): Promise<string> {
  const key = randomBytes(24).toString("base64url");
  await changeUser(store, name, { key: hashKey(key) });
  return key;
}

export async function removeUser(store: Store, name: string): Promise<void> {
  const { numDeletedRows } = await store.write(({ db }) =>
    db.deleteFrom("users").where("name", "=", normalName(name)).executeTakeFirst(),
  );
  if (!numDeletedRows) throw new InputError(`there is no user ${name}`);
}
