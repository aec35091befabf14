import { Bytes } from "../base/bytes";
import * as host from "../generated/host";

const name = Bytes.reserve(24);
const method = Bytes.reserve(8);

/** Reads a header of the pending request. Returns its length, NOT_FOUND or TOO_BIG. */
export function readField(field: string, value: Bytes): i32 {
  return host.httpField(name.clear().text(field), value);
}

/** `lowerCaseName` is like "get", which HEAD counts as: the host leaves the body out. */
export function methodIs(lowerCaseName: string): bool {
  readField(":method", method);
  if (method.is("head")) method.clear().text("get");
  return method.is(lowerCaseName);
}
