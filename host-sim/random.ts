import { createHash } from "node:crypto";

/** A seeded generator (sfc32). Its four words of state are the caller's, so they can be shared or copied. */
export function nextWord(state: Uint32Array): number {
  const [a = 0, b = 0, c = 0, counter = 0] = state;
  const word = (a + b + counter) >>> 0;
  state.set([b ^ (b >>> 9), c + (c << 3), ((c << 21) | (c >>> 11)) + word, counter + 1]);
  return word;
}

/** At least 0 and under 1. */
export function nextShare(state: Uint32Array): number {
  return nextWord(state) / 2 ** 32;
}

export function seededState(...sources: (string | Uint8Array)[]): Uint32Array {
  const digest = sources.reduce((hash, source) => hash.update(source), createHash("sha256")).digest();
  return Uint32Array.from([0, 4, 8, 12], (offset) => digest.readUInt32LE(offset));
}
