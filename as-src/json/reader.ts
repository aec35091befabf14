import { Bytes, literalAt } from "../base/bytes";
import { hexValue } from "../base/numbers";
import { putUtf8 } from "../base/utf8";

// A strict JSON reader that pulls one byte at a time and keeps nothing but the text of the last token.

export const enum Token {
  /** Not JSON, cut short or nested too deeply. Every later token is BROKEN too. */
  BROKEN,
  /** The document was whole and nothing followed it. */
  DONE,
  OBJECT,
  ARRAY,
  /** Closes an object or an array. */
  END,
  KEY,
  STRING,
  NUMBER,
  TRUE,
  FALSE,
  NULL,
}

const enum Place {
  BEFORE_VALUE,
  AFTER_OPENING,
  AFTER_VALUE,
  LOST,
}

const MAX_DEPTH = 32;
const REPLACEMENT = 0xfffd;

let source = (): i32 => -1;
let text = Bytes.reserve(0);
let current = -1;
let place = Place.LOST;
let depth = 0;
/** A bit for each open container, innermost lowest: 1 for an object. */
let nesting: u32 = 0;
/** The first half of a surrogate pair, or 0. */
let firstHalf = 0;

/**
 * `nextByte` is negative at the end. `tokenText` receives each key and string, decoded, and each number as it
 * is spelled. What does not fit is dropped and sets its `overflowed`.
 */
export function beginJson(nextByte: () => i32, tokenText: Bytes): void {
  source = nextByte;
  text = tokenText;
  depth = nesting = firstHalf = 0;
  current = source();
  place = current != 0xef || takeAll("\xef\xbb\xbf") ? Place.BEFORE_VALUE : Place.LOST;
}

/** How many objects and arrays are open. */
export function jsonDepth(): i32 {
  return depth;
}

export function nextToken(): Token {
  const token = place == Place.LOST ? Token.BROKEN : readToken();
  if (token == Token.BROKEN) place = Place.LOST;
  return token;
}

/** Reads on until no more than this many containers are open. */
export function skipToDepth(wanted: i32): void {
  while (depth > wanted && nextToken() != Token.BROKEN);
}

function advance(): i32 {
  const byte = current;
  if (byte >= 0) current = source();
  return byte;
}

function indexIn(choices: string): i32 {
  for (let i = 0; i < choices.length; i++) if (current == literalAt(choices, i)) return i;
  return -1;
}

/** Passes the next byte if it is one of the choices. */
function take(choices: string): bool {
  return indexIn(choices) >= 0 && advance() >= 0;
}

/** The same, and adds it to the text. */
function keep(choices: string): bool {
  if (indexIn(choices) < 0) return false;
  text.put(advance());
  return true;
}

function takeAll(word: string): bool {
  for (let i = 0; i < word.length; i++) if (advance() != literalAt(word, i)) return false;
  return true;
}

function skipSpace(): void {
  while (take(" \n\r\t"));
}

function readToken(): Token {
  skipSpace();
  text.clear();
  if (place == Place.BEFORE_VALUE) return readValue();
  if (!depth) return current < 0 ? Token.DONE : Token.BROKEN;
  if (take(nesting & 1 ? "}" : "]")) return close();
  if (place == Place.AFTER_VALUE && !take(",")) return Token.BROKEN;
  skipSpace();
  return nesting & 1 ? readKey() : readValue();
}

function open(token: Token): Token {
  if (depth == MAX_DEPTH) return Token.BROKEN;
  depth++;
  nesting = (nesting << 1) | (token == Token.OBJECT ? 1 : 0);
  place = Place.AFTER_OPENING;
  return token;
}

function close(): Token {
  depth--;
  nesting >>= 1;
  place = Place.AFTER_VALUE;
  return Token.END;
}

function readKey(): Token {
  place = Place.BEFORE_VALUE;
  if (!take('"') || !readString()) return Token.BROKEN;
  skipSpace();
  return take(":") ? Token.KEY : Token.BROKEN;
}

function readValue(): Token {
  place = Place.AFTER_VALUE;
  if (take('"')) return readString() ? Token.STRING : Token.BROKEN;
  if (take("{")) return open(Token.OBJECT);
  if (take("[")) return open(Token.ARRAY);
  return readWordOrNumber();
}

function readWordOrNumber(): Token {
  if (take("t")) return takeAll("rue") ? Token.TRUE : Token.BROKEN;
  if (take("f")) return takeAll("alse") ? Token.FALSE : Token.BROKEN;
  if (take("n")) return takeAll("ull") ? Token.NULL : Token.BROKEN;
  return readNumber() ? Token.NUMBER : Token.BROKEN;
}

function readDigits(): bool {
  let any = false;
  while (keep("0123456789")) any = true;
  return any;
}

function readNumber(): bool {
  keep("-");
  if (!keep("0") && !readDigits()) return false;
  if (keep(".") && !readDigits()) return false;
  if (!keep("eE")) return true;
  keep("+-");
  return readDigits();
}

function readString(): bool {
  while (current >= 32) {
    if (take("\\")) {
      if (!readEscape()) return false;
      continue;
    }
    dropLoneHalf();
    if (take('"')) return true;
    text.put(advance());
  }
  return false;
}

function readEscape(): bool {
  const index = indexIn('"\\/bfnrtu');
  if (index < 0) return false;
  advance();
  const unit = index < 8 ? literalAt('"\\/\b\f\n\r\t', index) : readHex();
  if (unit >= 0) putUtf16(unit);
  return unit >= 0;
}

/** Negative unless four hex digits follow. */
function readHex(): i32 {
  let unit = 0;
  for (let i = 0; i < 4; i++) unit = (unit << 4) | hexValue(advance());
  return unit;
}

function putUtf16(unit: i32): void {
  const isSecondHalf = unit >> 10 == 0x37;
  if (isSecondHalf && firstHalf) {
    putUtf8(text, 0x10000 + ((firstHalf & 0x3ff) << 10) + (unit & 0x3ff));
    firstHalf = 0;
    return;
  }
  dropLoneHalf();
  if (unit >> 10 == 0x36) firstHalf = unit;
  else putUtf8(text, isSecondHalf ? REPLACEMENT : unit);
}

function dropLoneHalf(): void {
  if (firstHalf) putUtf8(text, REPLACEMENT);
  firstHalf = 0;
}
