import { Bytes, lowerCase } from "../base/bytes";
import { Url } from "../net/url";
import { parseHttpDate } from "./date";
import { putHeader } from "./request";
import { folderEnd } from "./resolve";

// The cookies of one visit to a portal. A line of the jar is: flags, domain, tab, path, tab, name=value.
// Header values hold no tabs or line feeds. Hosts must be in lower case.

const enum Flag {
  /** Keeps the flags' byte apart from the separators. */
  ALWAYS = 64,
  SUBDOMAINS = 1,
  SECURE = 2,
}

const TAB = 9;
const LINE_FEED = 10;
const DOT = 46;
const SLASH = 47;
const SEMICOLON = 59;
const EQUALS = 61;
const QUESTION = 63;
/** The device may not know the time, but an expiry before 2025 is surely a deletion. */
const LONG_AGO: u32 = 1735689600;

export const jar = Bytes.reserve(2048);
const domain = Bytes.reserve(0);
const path = Bytes.reserve(0);
const part = Bytes.reserve(0);

function trimmed(view: Bytes, text: Bytes, from: i32, to: i32): Bytes {
  while (from < to && text.at(from) == 32) from++;
  while (from < to && text.at(to - 1) == 32) to--;
  return view.view(text, from, to);
}

/** Aims `value` at an attribute's value, or at nothing. Returns whether the attribute is there. */
function findAttribute(header: Bytes, name: string, value: Bytes): bool {
  value.view(header, 0, 0);
  for (let from = header.indexOf(SEMICOLON, 0) + 1; from < header.length;) {
    const to = header.indexOf(SEMICOLON, from);
    const equals = min(header.indexOf(EQUALS, from), to);
    if (trimmed(part, header, from, equals).is(name)) {
      trimmed(value, header, equals + 1, to);
      return true;
    }
    from = to + 1;
  }
  return false;
}

function isInDomain(host: Bytes, subdomains: bool): bool {
  const extra = host.length - domain.length;
  if (!host.matches(extra, domain, 0, domain.length)) return false;
  const isAddress = <u32>(host.at(host.length - 1) - 48) < 10;
  return !extra || (subdomains && !isAddress && host.at(extra - 1) == DOT);
}

function isInPath(rest: Bytes): bool {
  const next = rest.at(path.length);
  const atBoundary = next < 0 || next == SLASH || next == QUESTION || path.at(path.length - 1) == SLASH;
  return atBoundary && rest.matches(0, path, 0, path.length);
}

/** Sets `domain`. Returns the flag for it, or -1 if this host may not set cookies there. */
function chooseDomain(header: Bytes, host: Bytes): i32 {
  findAttribute(header, "domain", domain);
  if (domain.at(0) == DOT) domain.view(domain, 1, domain.length);
  for (let i = 0; i < domain.length; i++) domain.set(i, lowerCase(domain.at(i)));
  if (domain.indexOf(DOT, 0) < domain.length) return isInDomain(host, true) ? Flag.SUBDOMAINS : -1;
  if (domain.length && !domain.equals(host)) return -1;
  domain.view(host, 0, host.length);
  return 0;
}

function choosePath(header: Bytes, rest: Bytes): void {
  findAttribute(header, "path", path);
  if (path.at(0) != SLASH) path.view(rest, 0, max(folderEnd(rest, rest.indexOf(QUESTION, 0)) - 1, 1));
}

function isDeletion(header: Bytes): bool {
  if (findAttribute(header, "max-age", part)) return part.is("0") || part.hasAt(0, "-");
  return findAttribute(header, "expires", part) && parseHttpDate(part) < LONG_AGO;
}

/** Removes the older line for the cookie whose line starts at `newest`, and returns where that starts then. */
function removeOlder(newest: i32): i32 {
  const name = jar.indexOf(TAB, jar.indexOf(TAB, newest) + 1);
  const keyLength = jar.indexOf(EQUALS, name) - newest;
  for (let from = 0; from < newest;) {
    const to = jar.indexOf(LINE_FEED, from) + 1;
    if (jar.matches(from + 1, jar, newest + 1, keyLength)) {
      jar.remove(from, to);
      return newest - (to - from);
    }
    from = to;
  }
  return newest;
}

function appendLine(flags: i32, header: Bytes): void {
  jar.put(flags).append(domain).put(TAB).append(path).put(TAB);
  jar.append(trimmed(part, header, 0, header.indexOf(SEMICOLON, 0))).put(LINE_FEED);
}

/** Takes a Set-Cookie header from the reply to `url`. A cookie that does not fit is dropped. */
export function keepCookie(header: Bytes, url: Url): void {
  const scope = chooseDomain(header, url.host);
  if (scope < 0 || header.overflowed || header.indexOf(EQUALS, 0) >= header.indexOf(SEMICOLON, 0)) return;
  choosePath(header, url.rest);
  let start = jar.length;
  appendLine(Flag.ALWAYS | scope | (findAttribute(header, "secure", part) ? Flag.SECURE : 0), header);
  if (!jar.overflowed) start = removeOlder(start);
  if (jar.overflowed || isDeletion(header)) jar.clear().length = start;
}

/** Aims `part` at the name and value in a line, and returns whether the cookie goes to `url`. */
function isFor(url: Url, from: i32, to: i32): bool {
  const flags = jar.at(from);
  const pathAt = jar.indexOf(TAB, from) + 1;
  const nameAt = jar.indexOf(TAB, pathAt) + 1;
  domain.view(jar, from + 1, pathAt - 1);
  path.view(jar, pathAt, nameAt - 1);
  part.view(jar, nameAt, to);
  if (flags & Flag.SECURE && !url.secure) return false;
  return isInDomain(url.host, (flags & Flag.SUBDOMAINS) != 0) && isInPath(url.rest);
}

/** Adds the Cookie header to the request for `url`, if it has any. */
export function putCookies(url: Url): void {
  let header: Bytes | null = null;
  for (let from = 0; from < jar.length;) {
    const to = jar.indexOf(LINE_FEED, from);
    if (isFor(url, from, to)) header = (header ? header.text("; ") : putHeader("Cookie")).append(part);
    from = to + 1;
  }
}
