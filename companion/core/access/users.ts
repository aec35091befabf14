import { randomBytes } from "node:crypto";
import type { Updateable } from "kysely";
import { InputError } from "../../../protocol/input-error.ts";
import { checkedName, claimName, normalName } from "../base/names.ts";
import { writeMeta } from "../store/meta.ts";
import { saveSpellings } from "../store/spellings.ts";
import type { Db, Store, Transaction } from "../store/store.ts";
import type { Tables } from "../store/tables.ts";
import { REMOVED } from "./friends.ts";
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
  also?: (tx: Transaction) => Promise<void>,
): Promise<void> {
  return store.write(async (tx) => {
    if ((await statement(tx.db).execute()).length === 0) throw new InputError(refusal);
    await also?.(tx);
    tx.emit("elsewhere", null);
  });
}

export async function addUser(store: Store, given: string, password: string, admin = false): Promise<string> {
  const name = checkedName(claimName(given), "user");
  const user = { name, password: await hashNewPassword(password), admin: Number(admin) };
  await write(
    store,
    `there is already a user ${name}`,
    (db) =>
      db
        .insertInto("users")
        .values(user)
        .onConflict((conflict) => conflict.doNothing())
        .returning("name"),
    saveSpellings,
  );
  return name;
}

async function endShares(tx: Transaction, name: string): Promise<void> {
  for (const cleanup of tx.cleanups) await cleanup.shares?.(tx, normalName(name));
}

function changeUser(store: Store, name: string, change: Updateable<User>, revoke = false): Promise<void> {
  return write(
    store,
    `there is no user ${name}`,
    (db) => db.updateTable("users").set(change).where("name", "=", normalName(name)).returning("name"),
    revoke ? (tx) => endShares(tx, name) : undefined,
  );
}

/** `revoke` also ends the user's key and tours. */
export async function setPassword(
  store: Store,
  name: string,
  password: string,
  revoke = false,
): Promise<void> {
  await changeUser(
    store,
    name,
    { password: await hashNewPassword(password), ...(revoke && { key: null }) },
    revoke,
  );
}

/** Makes a key for the geolocation routes, in place of the user's earlier one. */
export async function renewKey(store: Store, name: string): Promise<string> {
  const key = randomBytes(24).toString("base64url");
  await changeUser(store, name, { key: hashKey(key) });
  return key;
}

export function removeUser(store: Store, name: string): Promise<void> {
  return write(
    store,
    `there is no user ${name}`,
    (db) => db.deleteFrom("users").where("name", "=", normalName(name)).returning("name"),
    async (tx) => {
      await endShares(tx, name);
      await writeMeta(tx, REMOVED + normalName(name), "");
    },
  );
}
