import { createHash, randomBytes, scrypt, timingSafeEqual } from "node:crypto";

/** Stored with each hash, so that a later release can raise it. */
const LOG_COST = 15;

function derive(password: string, salt: string, logCost: number): Promise<Buffer> {
  const options = { N: 2 ** logCost, r: 8, p: 1, maxmem: 2 ** logCost * 2048 };
  return new Promise((resolve, reject) =>
    scrypt(password.normalize(), salt, 32, options, (error, key) => (error ? reject(error) : resolve(key))),
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString("base64url");
  return ["scrypt", LOG_COST, salt, (await derive(password, salt, LOG_COST)).toString("base64url")].join("$");
}

/** Takes as long without a hash as with one, so that timing does not tell which users exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  const [, logCost = LOG_COST, salt = "", stored = ""] = hash?.split("$") ?? [];
  const derived = await derive(password, salt, Number(logCost));
  const expected = Buffer.from(stored, "base64url");
  return expected.length === derived.length && timingSafeEqual(expected, derived);
}

/** Keys are random and long, so a quick hash is enough. */
export function hashKey(key: string): string {
  return createHash("sha256").update(key).digest("base64url");
}
