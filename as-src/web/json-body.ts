import { Bytes } from "../base/bytes";
import { parseUnsigned } from "../base/numbers";
import * as host from "../generated/host";
import { beginJson, nextToken, skipToDepth, Token } from "../json/reader";
import { refuse } from "./reply";
import { readField } from "./request";

/** Every setting at its longest fits, even if each character is escaped. */
const MAX_BODY_BYTES = 32768;
/** One slow client must not hold the only thread. */
const PATIENCE_MS = 10000;

const chunk = Bytes.reserve(256);
let readAt = 0;
let received = 0;
let startedAtMs = 0;
let cutShort = false;

/** The name of the member being offered, cut to fit. */
export const memberName = Bytes.reserve(48);

function refill(): void {
  const result = host.httpRead(chunk);
  readAt = 0;
  received += chunk.length;
  cutShort = result < 0 || received > MAX_BODY_BYTES || host.uptimeMs() - startedAtMs > PATIENCE_MS;
}

function nextByte(): i32 {
  if (readAt >= chunk.length && !cutShort) refill();
  return cutShort ? -1 : chunk.at(readAt++);
}

function announcedLength(): i64 {
  readField("content-length", memberName);
  return parseUnsigned(memberName, 0, memberName.length, 10);
}

function refuseBody(): bool {
  if (received > MAX_BODY_BYTES || announcedLength() > MAX_BODY_BYTES) {
    refuse("413 Content Too Large", "The body must be at most 32 KiB.");
  } else if (cutShort) refuse("408 Request Timeout", "The body did not arrive.");
  else refuse("400 Bad Request", "The body must be one JSON object in UTF-8.");
  return false;
}

function openObject(value: Bytes): bool {
  if (announcedLength() > MAX_BODY_BYTES) return false;
  startedAtMs = host.uptimeMs();
  beginJson(nextByte, value);
  return nextToken() == Token.OBJECT;
}

/** The first token of the next member's value, or END or BROKEN. */
function nextMember(value: Bytes): Token {
  skipToDepth(1);
  const token = nextToken();
  if (token != Token.KEY) return token;
  memberName.clear().append(value);
  return nextToken();
}

/**
 * Offers `accept` each member of the request's JSON object, with its text in `value`. Returns false once the
 * request has been refused, here or by an `accept` that returned false.
 */
export function readMembers(value: Bytes, accept: (token: Token) => bool): bool {
  if (!openObject(value)) return refuseBody();
  for (let token = nextMember(value); token != Token.END; token = nextMember(value)) {
    if (token == Token.BROKEN) return refuseBody();
    if (!accept(token)) return false;
  }
  return (nextToken() == Token.DONE && !cutShort) || refuseBody();
}
