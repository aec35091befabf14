import { Bytes } from "../base/bytes";

// The SoftAP's name server: every name is the device, which is what makes a phone show the page.

export const DNS_MESSAGE_BYTES = 512;
const HEADER_BYTES = 12;
const MAX_NAME_BYTES = 255;
const MAX_LABEL_BYTES: u32 = 63;
/** Short, so that a phone does not keep the answer on its next network. */
const TTL_SECONDS = 1;

const enum Type {
  A = 1,
  OPT = 41,
  ANY = 255,
}
const CLASS_IN = 1;

const enum Flag {
  REPLY = 0x8000,
  OPCODE = 0x7800,
  AUTHORITATIVE = 0x0400,
  RECURSION_DESIRED = 0x0100,
  RECURSION_AVAILABLE = 0x0080,
}

const enum Code {
  NO_ERROR = 0,
  FORMAT_ERROR = 1,
  NOT_IMPLEMENTED = 4,
}

/** Negative past the end. */
function wordAt(message: Bytes, at: i32): i32 {
  return (message.at(at) << 8) | message.at(at + 1);
}

/** Where the one question ends, or 0 if there is not exactly one that is whole. */
function endOfQuestion(query: Bytes): i32 {
  let at = HEADER_BYTES;
  while (<u32>(query.at(at) - 1) < MAX_LABEL_BYTES) at += 1 + query.at(at);
  const whole = query.at(at) == 0 && at < HEADER_BYTES + MAX_NAME_BYTES && at + 5 <= query.length;
  return whole && wordAt(query, 4) == 1 ? at + 5 : 0;
}

/** The EDNS version of the OPT record that follows the question, or -1 if none does. */
function ednsVersion(query: Bytes, end: i32): i32 {
  const follows = wordAt(query, 10) > 0 && query.at(end) == 0 && wordAt(query, end + 1) == Type.OPT;
  return follows ? query.at(end + 6) : -1;
}

function asksForAddress(query: Bytes, end: i32): bool {
  const type = wordAt(query, end - 4);
  return (type == Type.A || type == Type.ANY) && wordAt(query, end - 2) == CLASS_IN;
}

function putHeader(reply: Bytes, query: Bytes, code: Code): Bytes {
  const echoed = wordAt(query, 2) & (Flag.OPCODE | Flag.RECURSION_DESIRED);
  reply.clear().appendRange(query, 0, 2);
  return reply.putBigEndian(Flag.REPLY | Flag.AUTHORITATIVE | Flag.RECURSION_AVAILABLE | echoed | code, 2);
}

function putAddress(reply: Bytes, address: Bytes): void {
  const pointerToQuestion = 0xc000 | HEADER_BYTES;
  reply.putBigEndian(pointerToQuestion, 2).putBigEndian(Type.A, 2).putBigEndian(CLASS_IN, 2);
  reply.putBigEndian(TTL_SECONDS, 4).putBigEndian(4, 2).append(address);
}

/** An extended code of 1 is BADVERS (RFC 6891). */
function putOpt(reply: Bytes, extendedCode: i32): void {
  reply.put(0).putBigEndian(Type.OPT, 2).putBigEndian(DNS_MESSAGE_BYTES, 2);
  reply.putU32(extendedCode).putBigEndian(0, 2);
}

function putCounts(reply: Bytes, answers: i32, additions: i32): void {
  reply.putBigEndian(1, 2).putBigEndian(answers, 2).putBigEndian(additions, 4);
}

/** Other types, AAAA and HTTPS above all, get no record and no error, so that the A record is used. */
function putAnswer(reply: Bytes, query: Bytes, end: i32, address: Bytes): void {
  const edns = ednsVersion(query, end);
  const answered = edns <= 0 && asksForAddress(query, end);
  putCounts(putHeader(reply, query, Code.NO_ERROR), answered ? 1 : 0, edns < 0 ? 0 : 1);
  reply.appendRange(query, HEADER_BYTES, end);
  if (answered) putAddress(reply, address);
  if (edns >= 0) putOpt(reply, min(edns, 1));
}

/** Fills `reply`, or returns false for a datagram that is no query. `address` has four bytes. */
export function answerDns(query: Bytes, address: Bytes, reply: Bytes): bool {
  const flags = wordAt(query, 2);
  if (query.length < HEADER_BYTES || flags & Flag.REPLY) return false;
  const end = flags & Flag.OPCODE ? 0 : endOfQuestion(query);
  if (end) putAnswer(reply, query, end, address);
  else
    putHeader(reply, query, flags & Flag.OPCODE ? Code.NOT_IMPLEMENTED : Code.FORMAT_ERROR)
      .putU32(0)
      .putU32(0);
  return true;
}
