import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import * as host from "../generated/host";

// Reading a key takes 2 ms, and the open block has up to 128. A copy in the retained bytes spares that.
// `state` tells the open blocks of a log apart. Whenever the copy fails its check, flash has the truth.

@unmanaged
class Label {
  length: i32;
  checksum: u32;
}

const CONTENT = Retained.OPEN_BLOCK + 8;
const label = reserve<Label>();
const content = Bytes.reserve(0);

/** By words, which is four times as quick as `hash`. The last word overlaps the one before. */
function checksum(bytes: Bytes, state: u32): u32 {
  let sum = bytes.u32At(bytes.length - 4) + state;
  for (let at = bytes.start, end = at + bytes.length - 4; at < end; at += 4) {
    sum = rotl(sum * 0x9e3779b1, 13) ^ load<u32>(at);
  }
  return sum;
}

export function keepOpenCopy(bytes: Bytes, state: u32): void {
  label.length = bytes.length;
  label.checksum = checksum(bytes, state);
  retain(Retained.OPEN_BLOCK, label);
  host.rtcWrite(CONTENT, bytes);
}

/** Fills `bytes`, and returns whether with the open block. */
export function recallOpenCopy(bytes: Bytes, state: u32): bool {
  const length = recall(Retained.OPEN_BLOCK, label).length;
  if (length <= 4 || length > bytes.capacity) return false;
  bytes.clear().length = length;
  return (
    host.rtcRead(CONTENT, content.view(bytes, 0, length)) >= 0 && checksum(bytes, state) == label.checksum
  );
}
