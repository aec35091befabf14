// AssemblyScript: the JSON reader, with exports that a test can call.
import { Bytes } from "../../base/bytes";
import { beginJson } from "../../json/reader";
import { scaledNumber } from "../../json/reader-number";
export { nextToken } from "../../json/reader";

const input = Bytes.reserve(32768);
const text = Bytes.reserve(1024);
let readAt = 0;

function nextByte(): i32 {
  return input.at(readAt++);
}

export function inputStart(): usize {
  return input.start;
}

export function begin(length: i32): void {
  input.length = length;
  readAt = 0;
  beginJson(nextByte, text);
}

export function textStart(): usize {
  return text.start;
}

export function textLength(): i32 {
  return text.overflowed ? -1 : text.length;
}

export function scaled(decimals: i32): i64 {
  return scaledNumber(text, decimals);
}
