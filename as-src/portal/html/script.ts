import { Bytes, lowerCase } from "../../base/bytes";
import { hexValue } from "../../base/numbers";
import { PAGE_QUERY } from "../exchange";
import { indexIn } from "./names";

// Finds where a script sends the browser, without running it. It follows assignments to `location` and calls
// of its `replace` and `assign`, whose value is a sum of strings, variables that hold such sums, and
// `location.search`.

const enum Expect {
  NOTHING,
  /** After a name that may be assigned to. */
  ASSIGNMENT,
  AFTER_LOCATION,
  TERM,
  PLUS,
}

const enum Word {
  LOCATION,
  HREF,
  REPLACE,
  ASSIGN,
  SEARCH,
  WINDOW,
  DOCUMENT,
  SET_TIMEOUT,
}
const WORDS = "location href replace assign search window document settimeout ";

const LINE_FEED = 10;
const OPEN = 40;
const STAR = 42;
const PLUS = 43;
const DOT = 46;
const SLASH = 47;
const EQUALS = 61;
const QUESTION = 63;
const BACKSLASH = 92;
const STORE_BYTES = 2048;

/** For each variable the hash of its name, its value and a zero; then the sum being read. */
const store = Bytes.reserve(STORE_BYTES);
const word = Bytes.reserve(24);
/** Valid after `readScript` has returned true, until the next byte. */
export const scriptTarget = Bytes.reserve(0);
/** Whether that target is inside a function or a condition's block. */
export let targetIsNested = false;

let expect = Expect.NOTHING;
let variable: u32 = 0;
let stored = 0;
let depth = 0;
let found = false;
let previous = 0;
/** What ends the string or the comment that is being passed: a quote, LINE_FEED or STAR. */
let closer = 0;
/** Hex digits still to come in an escape, and their value so far. */
let digits = 0;
let escaped = 0;
let inTimer = false;

export function beginScript(): void {
  expect = Expect.NOTHING;
  depth = previous = closer = digits = 0;
  word.clear();
}

function beginSum(): void {
  expect = Expect.TERM;
  store.clear().length = stored;
  store.putU32(variable);
}

/** A sum with an unknown term still serves if the term is only part of the query. */
function endSum(whole: bool): void {
  expect = Expect.NOTHING;
  const from = stored + 4;
  if (store.overflowed || store.length == from) return;
  if (!whole && store.indexOf(QUESTION, from) == store.length) return;
  if (!variable) {
    scriptTarget.view(store, from, store.length);
    targetIsNested = depth > 0;
    found = true;
  } else if (store.length < STORE_BYTES / 2) stored = store.put(0).length;
}

function addVariable(name: u32): void {
  let value = -1;
  for (let at = 0; at < stored; at = store.indexOf(0, at + 4) + 1)
    if (store.u32At(at) == name) value = at + 4;
  if (value < 0) return endSum(false);
  store.appendRange(store, value, store.indexOf(0, value));
  expect = Expect.PLUS;
}

function takeTermWord(known: i32): void {
  if (known == Word.SEARCH) {
    store.put(PAGE_QUERY);
    expect = Expect.PLUS;
  } else if (known != Word.LOCATION && known != Word.WINDOW && known != Word.DOCUMENT)
    addVariable(word.hash());
}

function takeWord(): void {
  const known = indexIn(WORDS, word);
  inTimer = known == Word.SET_TIMEOUT;
  if (expect == Expect.TERM) return takeTermWord(known);
  if (expect == Expect.PLUS) endSum(true);
  const goesThere =
    known == Word.LOCATION || (expect == Expect.AFTER_LOCATION && <u32>known <= <u32>Word.ASSIGN);
  expect = goesThere ? Expect.AFTER_LOCATION : Expect.ASSIGNMENT;
  variable = goesThere ? 0 : word.hash();
}

function takeSign(byte: i32): void {
  if (expect == Expect.PLUS) {
    if (byte == PLUS) expect = Expect.TERM;
    else endSum(byte != DOT);
  } else if (expect == Expect.TERM) {
    if (byte != DOT) endSum(false);
  } else if (expect && (byte == EQUALS || (byte == OPEN && !variable))) beginSum();
  else if (byte != DOT) expect = Expect.NOTHING;
  if (byte == 123) depth++;
  if (byte == 125) depth--;
}

function takeStringByte(byte: i32): void {
  if (digits) {
    escaped = (escaped << 4) | hexValue(byte);
    if (--digits) return;
    byte = escaped;
  } else if (previous == BACKSLASH && (byte == 117 || byte == 120)) {
    digits = byte == 117 ? 4 : 2;
    escaped = 0;
    return;
  } else if (previous != BACKSLASH) {
    // A quote in a regular expression opens no string, so none goes past its line.
    if (byte == closer || byte == LINE_FEED) closer = 0;
    if (!closer || byte == BACKSLASH) return;
  }
  if (expect == Expect.PLUS && byte >= 32) store.put(byte);
}

function takeQuote(byte: i32): void {
  // The string given to a timer is code.
  if (!inTimer) closer = byte;
  if (expect == Expect.PLUS) endSum(true);
  else expect = expect == Expect.TERM ? Expect.PLUS : Expect.NOTHING;
}

function takeCodeByte(byte: i32): void {
  if (<u32>(lowerCase(byte) - 97) < 26 || <u32>(byte - 48) < 10 || byte == 95) {
    word.put(byte);
    return;
  }
  if (word.length) takeWord();
  word.clear();
  if (previous == SLASH && (byte == SLASH || byte == STAR)) closer = byte == STAR ? STAR : LINE_FEED;
  else if (byte == 34 || byte == 39 || byte == 96) takeQuote(byte);
  else if (byte > 32) takeSign(byte);
}

/** Returns whether the byte completes a `scriptTarget`. */
export function readScript(byte: i32): bool {
  found = false;
  const before = closer;
  if (!closer) takeCodeByte(byte);
  else if (closer != STAR && closer != LINE_FEED) takeStringByte(byte);
  else if (closer == STAR ? previous == STAR && byte == SLASH : byte == LINE_FEED) closer = 0;
  previous = closer != before || (previous == BACKSLASH && byte == BACKSLASH) ? 0 : byte;
  return found;
}
