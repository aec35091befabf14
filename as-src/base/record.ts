import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { Bytes } from "./bytes";

// Overwriting an NVS blob can lose both values, so a record that changes has two keys: its name with "a" or
// "b". A change writes the free key and then erases the other. If a cut leaves both, "a" counts.

const A = 97;
const B = 98;
const key = Bytes.reserve(15);
const nothing = Bytes.reserve(0);
const literalName = Bytes.reserve(14);

function keyOf(name: Bytes, side: i32): Bytes {
  return key.clear().append(name).put(side);
}

/** A record's name from a literal; valid until the next call. Names that start with "b" belong to the log. */
export function named(name: string): Bytes {
  return literalName.clear().text(name);
}

/** The length read, or a Status. */
export function readRecord(name: Bytes, value: Bytes): i32 {
  const result = host.kvGet(keyOf(name, A), value);
  return result == Status.NOT_FOUND ? host.kvGet(keyOf(name, B), value) : result;
}

function erase(name: Bytes, side: i32): i32 {
  if (host.kvGet(keyOf(name, side), nothing) == Status.NOT_FOUND) return Status.OK;
  return host.kvErase(key);
}

/** After a power cut the record is whole, old or new. The value must not be empty. Returns a Status. */
export function writeRecord(name: Bytes, value: Bytes): i32 {
  const side = host.kvGet(keyOf(name, A), nothing) == Status.NOT_FOUND ? A : B;
  let result = side == B ? erase(name, B) : Status.OK;
  if (result >= 0) result = host.kvSet(keyOf(name, side), value);
  return result < 0 ? result : erase(name, A + B - side);
}

export function eraseRecord(name: Bytes): i32 {
  const result = erase(name, B);
  return result < 0 ? result : erase(name, A);
}
