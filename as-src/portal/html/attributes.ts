import { Bytes } from "../../base/bytes";
import { FIELDS_BYTES } from "../exchange";

/** The attributes of the last tag: for each a zero, its Attribute plus one, and its value, which has no zeros. */
export const attributes = Bytes.reserve(FIELDS_BYTES);
const value = Bytes.reserve(0);

function positionOf(id: i32): i32 {
  let at = 0;
  while (at < attributes.length && attributes.at(at + 1) != id + 1) at = attributes.indexOf(0, at + 1);
  return at;
}

export function has(id: i32): bool {
  return positionOf(id) < attributes.length;
}

/** A view that is valid until the next call. It is empty if the tag lacks the attribute. */
export function attribute(id: i32): Bytes {
  const from = positionOf(id) + 2;
  return value.view(attributes, from, attributes.indexOf(0, from));
}
