import { Bytes } from "../base/bytes";
import { Hash } from "../generated/constants";
import * as host from "../generated/host";

// A stored password is a version byte, a salt, the PBKDF2-HMAC-SHA256 of the password with that salt, and the
// count of iterations. Version 1 ends before the count.

const VERSION = 2;
/** About a second on the chip, for which someone waits to log in. */
const ITERATIONS = 16000;
const VERSION_1_ITERATIONS = 128;
const SALT_BYTES = 16;
export const DIGEST_BYTES = 32;
const KEY_AT = 1 + SALT_BYTES;
const ITERATIONS_AT = KEY_AT + DIGEST_BYTES;
export const PASSWORD_HASH_BYTES = ITERATIONS_AT + 4;

const salt = Bytes.reserve(SALT_BYTES);
const derived = Bytes.reserve(DIGEST_BYTES);

/** Whether `secret` stands at an index of `text`; an empty one never does. It takes as long wherever they differ. */
export function holdsSecret(text: Bytes, at: i32, secret: Bytes): bool {
  let difference = 0;
  for (let i = 0; i < secret.length; i++) difference |= text.at(at + i) ^ secret.at(i);
  return secret.length > 0 && difference == 0;
}

/** Replaces the content of `out`, which may be `plain`, with the value to store as `web_password`. */
export function hashPassword(plain: Bytes, out: Bytes): Bytes {
  host.randomFill(salt);
  // A hash stored without its key would lock the owner out.
  if (host.pbkdf2(Hash.SHA256, plain, salt, ITERATIONS, derived) < 0) unreachable();
  return out.clear().put(VERSION).append(salt).append(derived).putU32(ITERATIONS);
}

/** 0 for an unknown version, which no password then matches. */
function iterationsOf(stored: Bytes): i32 {
  if (stored.at(0) == VERSION) return stored.u32At(ITERATIONS_AT);
  return stored.at(0) == 1 ? VERSION_1_ITERATIONS : 0;
}

export function passwordMatches(plain: Bytes, stored: Bytes): bool {
  salt.clear().appendRange(stored, 1, KEY_AT);
  host.pbkdf2(Hash.SHA256, plain, salt, iterationsOf(stored), derived);
  return holdsSecret(stored, KEY_AT, derived);
}

export function isWeakHash(stored: Bytes): bool {
  return iterationsOf(stored) < ITERATIONS;
}
