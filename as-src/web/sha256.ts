import { reserveMemory } from "../base/arena";
import { Bytes } from "../base/bytes";

export const DIGEST_BYTES = 32;
export const HASH_BLOCK_BYTES = 64;

/** 32-bit words. The index is not checked: every loop here has fixed bounds. */
@unmanaged
export class Words {
  static reserve(count: i32): Words {
    return changetype<Words>(reserveMemory(4 * count));
  }

  at(index: i32): u32 {
    return load<u32>(changetype<usize>(this) + (index << 2));
  }

  set(index: i32, word: u32): void {
    store<u32>(changetype<usize>(this) + (index << 2), word);
  }

  copyState(from: Words): void {
    memory.copy(changetype<usize>(this), changetype<usize>(from), DIGEST_BYTES);
  }
}

// FIPS 180-4, sections 5.3.3 and 4.2.2.
const INITIAL = changetype<Words>(
  memory.data<u32>([
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
  ]),
);
const ROUND_CONSTANTS = changetype<Words>(
  memory.data<u32>([
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
  ]),
);

const state = Words.reserve(8);
const schedule = Words.reserve(64);
/** Each round appends its new `a` and `e`, which spares moving the other six variables along. */
const aTrail = Words.reserve(68);
const eTrail = Words.reserve(68);
let hashedBytes = 0;

function extendSchedule(i: i32): void {
  const early = schedule.at(i - 15);
  const late = schedule.at(i - 2);
  const mixed =
    (rotr(early, 7) ^ rotr(early, 18) ^ (early >> 3)) + (rotr(late, 17) ^ rotr(late, 19) ^ (late >> 10));
  schedule.set(i, schedule.at(i - 16) + schedule.at(i - 7) + mixed);
}

function mixE(i: i32): u32 {
  const e = eTrail.at(i + 3);
  const choice = (e & eTrail.at(i + 2)) ^ (~e & eTrail.at(i + 1));
  return eTrail.at(i) + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + choice;
}

function mixA(i: i32): u32 {
  const a = aTrail.at(i + 3);
  const b = aTrail.at(i + 2);
  return (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) | ((a | b) & aTrail.at(i + 1)));
}

function runRounds(): void {
  for (let i = 0; i < 64; i++) {
    if (i >= 16) extendSchedule(i);
    const sum = mixE(i) + ROUND_CONSTANTS.at(i) + schedule.at(i);
    eTrail.set(i + 4, aTrail.at(i) + sum);
    aTrail.set(i + 4, mixA(i) + sum);
  }
}

function startRounds(block: Bytes): void {
  for (let i = 0; i < 16; i++) schedule.set(i, bswap<u32>(block.u32At(4 * i)));
  for (let i = 0; i < 4; i++) {
    aTrail.set(3 - i, state.at(i));
    eTrail.set(3 - i, state.at(i + 4));
  }
}

function endRounds(): void {
  for (let i = 0; i < 4; i++) {
    state.set(i, state.at(i) + aTrail.at(67 - i));
    state.set(i + 4, state.at(i + 4) + eTrail.at(67 - i));
  }
  hashedBytes += HASH_BLOCK_BYTES;
}

function compress(block: Bytes): void {
  startRounds(block);
  runRounds();
  endRounds();
}

// Not a stream: a second kind of drain would count against the stack of every `put` in the module.
const pending = Bytes.reserve(HASH_BLOCK_BYTES);

export function beginHash(): void {
  resumeHash(INITIAL);
  hashedBytes = 0;
}

export function hashByte(byte: i32): void {
  if (pending.put(byte).length < HASH_BLOCK_BYTES) return;
  compress(pending);
  pending.clear();
}

export function hashBytes(bytes: Bytes): void {
  for (let i = 0; i < bytes.length; i++) hashByte(bytes.at(i));
}

/** Keeps a hash of exactly one block in eight words, so that many messages can go on from it. */
export function suspendHash(into: Words): void {
  into.copyState(state);
}

export function resumeHash(from: Words): void {
  state.copyState(from);
  hashedBytes = HASH_BLOCK_BYTES;
  pending.clear();
}

/** Replaces the content of `digest`. */
export function endHash(digest: Bytes): Bytes {
  const bits = 8 * (hashedBytes + pending.length);
  hashByte(0x80);
  while (pending.length != HASH_BLOCK_BYTES - 8) hashByte(0);
  compress(pending.putU32(0).putBigEndian(bits, 4));
  digest.clear();
  for (let i = 0; i < 8; i++) digest.putBigEndian(state.at(i), 4);
  return digest;
}
