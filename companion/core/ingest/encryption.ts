import { randomBytes } from "node:crypto";
import { xsalsa20poly1305 } from "@noble/ciphers/salsa.js";
import { InputError } from "../../../protocol/input-error.ts";

const NONCE_BYTES = 24;

/** OwnTracks uses the passphrase itself as the secretbox key, padded with zeros or cut to size. */
function keyOf(passphrase: string): Buffer {
  const key = Buffer.alloc(32);
  Buffer.from(passphrase).copy(key);
  return key;
}

export function encrypt(value: unknown, passphrase: string): { _type: "encrypted"; data: string } {
  const nonce = randomBytes(NONCE_BYTES);
  const box = xsalsa20poly1305(keyOf(passphrase), nonce).encrypt(Buffer.from(JSON.stringify(value)));
  return { _type: "encrypted", data: Buffer.concat([nonce, box]).toString("base64") };
}

export function decrypt(data: unknown, passphrase: string): string {
  try {
    const bytes = Buffer.from(typeof data === "string" ? data : "", "base64");
    const cipher = xsalsa20poly1305(keyOf(passphrase), bytes.subarray(0, NONCE_BYTES));
    return Buffer.from(cipher.decrypt(bytes.subarray(NONCE_BYTES))).toString();
  } catch {
    throw new InputError("cannot decrypt the message: the key is wrong or the data is damaged");
  }
}
