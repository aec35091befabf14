import { Bytes } from "../base/bytes";
import * as host from "../generated/host";
import {
  beginHash,
  DIGEST_BYTES,
  endHash,
  HASH_BLOCK_BYTES,
  hashByte,
  hashBytes,
  resumeHash,
  suspendHash,
  Words,
} from "./sha256";

// A stored password is a version byte, a salt, and PBKDF2-HMAC-SHA256 of the two.

const VERSION = 1;
const SALT_BYTES = 16;
/** Few by a server's standards: an interpreter on the chip does them while someone waits to log in. */
const ITERATIONS = 128;
const KEY_AT = 1 + SALT_BYTES;
export const PASSWORD_HASH_BYTES = KEY_AT + DIGEST_BYTES;

const salt = Bytes.reserve(SALT_BYTES);
const digest = Bytes.reserve(DIGEST_BYTES);
const derived = Bytes.reserve(DIGEST_BYTES);
const inner = Words.reserve(8);
const outer = Words.reserve(8);

function hashPaddedKey(key: Bytes, pad: i32, into: Words): void {
  beginHash();
  for (let i = 0; i < HASH_BLOCK_BYTES; i++) hashByte(max(key.at(i), 0) ^ pad);
  suspendHash(into);
}

function setHmacKey(plain: Bytes): void {
  beginHash();
  hashBytes(plain);
  const key = plain.length > HASH_BLOCK_BYTES ? endHash(digest) : plain;
  hashPaddedKey(key, 0x36, inner);
  hashPaddedKey(key, 0x5c, outer);
}

function hashDigestFrom(start: Words): void {
  resumeHash(start);
  hashBytes(digest);
  endHash(digest);
}

function iterate(): void {
  hashDigestFrom(inner);
  hashDigestFrom(outer);
  if (!derived.length) derived.append(digest);
  else for (let i = 0; i < DIGEST_BYTES; i++) derived.set(i, derived.at(i) ^ digest.at(i));
}

function beginDeriving(plain: Bytes): void {
  setHmacKey(plain);
  digest.clear().append(salt).putBigEndian(1, 4);
  derived.clear();
}

function derive(plain: Bytes): Bytes {
  beginDeriving(plain);
  for (let i = 0; i < ITERATIONS; i++) iterate();
  return derived;
}

/** Whether `secret` stands at an index of `text`. It takes as long wherever they differ. */
export function holdsSecret(text: Bytes, at: i32, secret: Bytes): bool {
  let difference = 0;
  for (let i = 0; i < secret.length; i++) difference |= text.at(at + i) ^ secret.at(i);
  return difference == 0;
}

/** Replaces the content of `out`, which may be `plain`, with the value to store as `web_password`. */
export function hashPassword(plain: Bytes, out: Bytes): Bytes {
  host.randomFill(salt);
  derive(plain);
  return out.clear().put(VERSION).append(salt).append(derived);
}

export function passwordMatches(plain: Bytes, stored: Bytes): bool {
  salt.clear().appendRange(stored, 1, KEY_AT);
  return stored.at(0) == VERSION && holdsSecret(stored, KEY_AT, derive(plain));
}
