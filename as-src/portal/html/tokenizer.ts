import { Bytes, lowerCase } from "../../base/bytes";
import { attributes } from "./attributes";
import { decodeEntities } from "./entities";
import { Attribute, ATTRIBUTES, indexIn, Tag, TAGS } from "./names";

// Splits HTML into tags and pieces of text, a byte at a time and in constant memory. Any input is valid.

/** What a byte completes. Its data is valid until the next byte. */
export const enum Token {
  NONE,
  /** In `text`, decoded. */
  TEXT,
  /** In `text`: the content of a script. */
  CODE,
  /** In `tag` and `attributes`. */
  START,
  END,
}

const enum State {
  TEXT,
  RAW,
  TAG_OPEN,
  TAG_NAME,
  BEFORE_ATTRIBUTE,
  ATTRIBUTE,
  AFTER_ATTRIBUTE,
  BEFORE_VALUE,
  VALUE,
  AFTER_BANG,
  COMMENT,
  DECLARATION,
}

const BANG = 33;
const DASH = 45;
const SLASH = 47;
const SEMICOLON = 59;
const LESS = 60;
const EQUALS = 61;
const GREATER = 62;
const QUESTION = 63;
/** A longer piece ends at the next space or semicolon, so that words and references stay whole. */
const PIECE_BYTES = 64;
const MAX_PIECE_BYTES = 140;
/** A `streak` after `--!`. */
const DASHES_AND_BANG = -1;
const SHORT_VALUE_BYTES = 160;

export const text = Bytes.reserve(160);
export let tag = -1;
/** `</` and the tag's name, which is also what ends raw content. */
const endTag = Bytes.reserve(16);
const word = Bytes.reserve(16);
const name = Bytes.reserve(0);

let state = State.TEXT;
let closing = false;
let delivered = false;
/** Dashes in a row, or bytes of `endTag` matched. */
let streak = 0;
let quote = 0;
let valueStart = 0;
let valueLimit = 0;

function deliverText(): Token {
  delivered = true;
  if (state == State.RAW && tag != Tag.TEXTAREA) return tag == Tag.SCRIPT ? Token.CODE : Token.NONE;
  decodeEntities(text, 0);
  return text.length ? Token.TEXT : Token.NONE;
}

function addText(byte: i32): Token {
  const limit = byte <= 32 || byte == SEMICOLON ? PIECE_BYTES : MAX_PIECE_BYTES;
  return text.put(byte).length >= limit ? deliverText() : Token.NONE;
}

function inText(byte: i32): Token {
  if (byte != LESS) return addText(byte);
  state = State.TAG_OPEN;
  closing = false;
  endTag.clear().text("</");
  attributes.clear();
  return deliverText();
}

/** Bytes that may be the start of the end tag are held back. Its name ends the content, whatever follows. */
function inRaw(byte: i32): Token {
  if (lowerCase(byte) != endTag.at(streak)) {
    text.appendRange(endTag, 0, streak);
    streak = byte == LESS ? 1 : 0;
    if (!streak) return addText(byte);
    return text.length >= MAX_PIECE_BYTES ? deliverText() : Token.NONE;
  }
  if (++streak < endTag.length) return Token.NONE;
  const token = deliverText();
  closing = true;
  state = State.BEFORE_ATTRIBUTE;
  return token;
}

function afterLess(byte: i32): Token {
  streak = 0;
  if (<u32>(lowerCase(byte) - 97) < 26) {
    state = State.TAG_NAME;
    endTag.put(lowerCase(byte));
  } else if (closing || byte == QUESTION) state = byte == GREATER ? State.TEXT : State.DECLARATION;
  else if (byte == SLASH) closing = true;
  else if (byte == BANG) state = State.AFTER_BANG;
  else {
    state = State.TEXT;
    text.put(LESS);
    return inText(byte);
  }
  return Token.NONE;
}

function endOfTag(): Token {
  streak = 0;
  state = !closing && <u32>tag <= <u32>Tag.TEXTAREA ? State.RAW : State.TEXT;
  return closing ? Token.END : Token.START;
}

function inTagName(byte: i32): Token {
  if (byte > 32 && byte != SLASH && byte != GREATER) endTag.put(lowerCase(byte));
  else {
    tag = indexIn(TAGS, name.view(endTag, 2, endTag.length));
    state = State.BEFORE_ATTRIBUTE;
  }
  return byte == GREATER ? endOfTag() : Token.NONE;
}

function keepAttribute(): void {
  const id = tag < 0 ? -1 : indexIn(ATTRIBUTES, word);
  if (id >= 0) attributes.put(0).put(id + 1);
  // An image's source may be the whole image.
  const long = id < Attribute.SRC || (id == Attribute.SRC && (tag == Tag.IFRAME || tag == Tag.FRAME));
  valueStart = attributes.length;
  valueLimit = id < 0 ? 0 : long ? i32.MAX_VALUE : valueStart + SHORT_VALUE_BYTES;
}

function amongAttributes(byte: i32): Token {
  const isEquals = byte == EQUALS && state != State.BEFORE_ATTRIBUTE;
  if (byte > 32 && byte != SLASH && byte != GREATER && !isEquals) {
    if (state != State.ATTRIBUTE) word.clear();
    state = State.ATTRIBUTE;
    word.put(byte);
    return Token.NONE;
  }
  if (state == State.ATTRIBUTE) keepAttribute();
  if (byte == GREATER) return endOfTag();
  if (byte == SLASH) state = State.BEFORE_ATTRIBUTE;
  else if (state != State.BEFORE_ATTRIBUTE) state = isEquals ? State.BEFORE_VALUE : State.AFTER_ATTRIBUTE;
  return Token.NONE;
}

function inValue(byte: i32): Token {
  if (state == State.BEFORE_VALUE) {
    if (byte <= 32) return Token.NONE;
    state = State.VALUE;
    quote = byte == 34 || byte == 39 ? byte : 0;
    if (quote) return Token.NONE;
  }
  if (quote ? byte == quote : byte <= 32 || byte == GREATER) {
    decodeEntities(attributes, valueStart);
    state = State.BEFORE_ATTRIBUTE;
    return byte == GREATER ? endOfTag() : Token.NONE;
  }
  if (attributes.length < valueLimit) attributes.put(byte);
  return Token.NONE;
}

function inComment(byte: i32): Token {
  if (byte == GREATER && (state == State.DECLARATION || streak >= 2 || streak == DASHES_AND_BANG))
    state = State.TEXT;
  else if (byte == DASH) streak = max(streak, 0) + 1;
  else streak = byte == BANG && streak >= 2 ? DASHES_AND_BANG : 0;
  return Token.NONE;
}

/** After `<!`, while only dashes have followed. Those that open a comment may also close it, as in `<!-->`. */
function afterBang(byte: i32): Token {
  if (byte == GREATER) state = State.TEXT;
  else if (byte == DASH) streak++;
  else {
    state = streak < 2 ? State.DECLARATION : State.COMMENT;
    streak = byte == BANG && streak >= 4 ? DASHES_AND_BANG : 0;
  }
  return Token.NONE;
}

/** Zeros are dropped, which also makes Western text in UTF-16 readable. */
export function readHtml(byte: i32): Token {
  if (delivered) text.clear();
  delivered = false;
  if (!byte) return Token.NONE;
  if (state == State.TEXT) return inText(byte);
  if (state == State.RAW) return inRaw(byte);
  if (state >= State.COMMENT) return inComment(byte);
  if (state == State.AFTER_BANG) return afterBang(byte);
  if (state >= State.BEFORE_VALUE) return inValue(byte);
  if (state >= State.BEFORE_ATTRIBUTE) return amongAttributes(byte);
  return state == State.TAG_NAME ? inTagName(byte) : afterLess(byte);
}
