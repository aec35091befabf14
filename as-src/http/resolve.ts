import { Bytes, lowerCase } from "../base/bytes";

// Turns the address of a page into the address that a link on it leads to, as a browser does.

const HASH = 35;
const SLASH = 47;
const COLON = 58;
const QUESTION = 63;
const BACKSLASH = 92;

const segment = Bytes.reserve(0);

/** Drops the fragment, line breaks and outer spaces, and turns the path's backslashes. */
function tidy(link: Bytes): void {
  let end = link.length;
  while (end && link.at(end - 1) <= 32) end--;
  end = min(end, link.indexOf(HASH, 0));
  const query = link.indexOf(QUESTION, 0);
  let kept = 0;
  for (let i = 0; i < end; i++) {
    const byte = link.at(i);
    if (byte == 9 || byte == 10 || byte == 13 || (byte <= 32 && !kept)) continue;
    link.set(kept++, byte == BACKSLASH && i < query ? SLASH : byte);
  }
  link.length = kept;
}

function isLetter(byte: i32): bool {
  return <u32>(lowerCase(byte) - 97) < 26;
}

/** Letters, digits and `+-.`. */
function isSchemeByte(byte: i32): bool {
  return isLetter(byte) || <u32>(byte - 48) < 10 || byte == 43 || byte == 45 || byte == 46;
}

function hasScheme(link: Bytes): bool {
  let end = 0;
  while (isSchemeByte(link.at(end))) end++;
  return isLetter(link.at(0)) && link.at(end) == COLON;
}

function pathStart(address: Bytes): i32 {
  return min(address.indexOf(SLASH, address.indexOf(COLON, 0) + 3), address.indexOf(QUESTION, 0));
}

/** The index after the last slash before `end`, or 0. */
export function folderEnd(text: Bytes, end: i32): i32 {
  while (end > 0 && text.at(end - 1) != SLASH) end--;
  return end;
}

/** How much of the page's address stands before the link. */
function inherited(address: Bytes, link: Bytes): i32 {
  if (!link.length) return address.length;
  if (hasScheme(link)) return 0;
  if (link.hasAt(0, "//")) return min(address.indexOf(COLON, 0) + 1, address.length);
  if (link.at(0) == SLASH) return pathStart(address);
  const query = address.indexOf(QUESTION, 0);
  return link.at(0) == QUESTION ? query : folderEnd(address, query);
}

function removeDotSegments(address: Bytes, root: i32): void {
  let query = address.indexOf(QUESTION, 0);
  for (let from = root; from <= query;) {
    const end = min(address.indexOf(SLASH, from), query);
    segment.view(address, from, end);
    if (segment.is("..")) from = max(folderEnd(address, from - 1), root);
    else if (!segment.is(".")) from = end + 1;
    if (from > end) continue;
    const to = min(end + 1, query);
    address.remove(from, to);
    query -= to - from;
  }
}

function insertSlash(address: Bytes, at: i32): void {
  for (let i = address.put(SLASH).length - 1; i > at; i--) address.set(i, address.at(i - 1));
  address.set(at, SLASH);
}

/**
 * Changes `address` in place, and tidies `link`. The result has a lower-case host, a path and no fragment; it
 * is still to be parsed, and `overflowed` if it did not fit.
 */
export function resolve(address: Bytes, link: Bytes): void {
  tidy(link);
  address.length = inherited(address, link);
  const path = pathStart(address.append(link));
  for (let i = 0; i < path; i++) address.set(i, lowerCase(address.at(i)));
  if (address.at(path) != SLASH) insertSlash(address, path);
  removeDotSegments(address, path + 1);
}
