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

/** `refusal` is the error if the statement gives no row. */
function write(
  store: Store,
  refusal: string,
  statement: (db: Db) => { execute(): Promise<unknown[]> },
): Promise<void> {
  return store.write(async (tx) => {
    if ((await statement(tx.db).execute()).length === 0) throw new InputError(refusal);
    tx.emit("elsewhere", null);
  });
}

export async function addUser(store: Store, given: string, password: string, admin = false): Promise<string> {
  const name = checkedName(given, "user");
  const user = { name, password: await hashNewPassword(password), admin: Number(admin) };
  await write(store, `there is already a user ${name}`, (db) =>
    db
      .insertInto("users")
      .values(user)
      .onConflict((conflict) => conflict.doNothing())
      .returning("name"),
  );
  return name;
}

function changeUser(store: Store, name: string, change: Updateable<User>): Promise<void> {
  return write(store, `there is no user ${name}`, (db) =>
    db.updateTable("users").set(change).where("name", "=", normalName(name)).returning("name"),
  );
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

export function removeUser(store: Store, name: string): Promise<void> {
  return write(store, `there is no user ${name}`, (db) =>
    db.deleteFrom("users").where("name", "=", normalName(name)).returning("name"),
  );
}
