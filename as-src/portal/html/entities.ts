import { Bytes } from "../../base/bytes";
import { parseUnsigned } from "../../base/numbers";
import { indexIn } from "./names";
import { putUtf8 } from "../../base/utf8";

// The named references that portals use in addresses, tokens, prices and labels. Others stay as they are.

/** First the small letters from U+00DF on, then one name for each of SIGNS. */
const NAMES =
  "szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml amp lt gt quot apos nbsp euro pound rsquo sol colon equals quest num percnt plus period comma lowbar ";
const LETTERS = 30;
const SIGNS = "&<>\"'\u00a0€£’/:=?#%+.,_";
const AMPERSAND = 38;
const SEMICOLON = 59;
const LONGEST = 12;

const source = Bytes.reserve(0);
const name = Bytes.reserve(0);

/** The code point for the text between `&` and `;`, or 0. */
function codePoint(): i32 {
  if (name.hasAt(0, "#")) {
    const hex = name.hasAt(1, "x");
    const point = <i32>parseUnsigned(name, hex ? 2 : 1, name.length, hex ? 16 : 10);
    return <u32>point < 0x110000 ? point : 0;
  }
  const index = indexIn(NAMES, name);
  if (index >= LETTERS) return SIGNS.charCodeAt(index - LETTERS);
  return index < 0 ? 0 : 0xdf + index - (name.at(0) < 97 ? 32 : 0);
}

function referenceAt(at: i32): i32 {
  name.view(source, at + 1, at + LONGEST);
  const end = name.indexOf(SEMICOLON, 0);
  if (end == name.length) return 0;
  name.length = end;
  return codePoint();
}

/** Decodes in place, from an index on. No reference is shorter than the character that it stands for. */
export function decodeEntities(text: Bytes, from: i32): void {
  source.view(text, from, text.length);
  text.length = from;
  for (let at = 0; at < source.length; at++) {
    const point = source.at(at) == AMPERSAND ? referenceAt(at) : 0;
    if (point) at += name.length + 1;
    if (point) putUtf8(text, point);
    else text.put(source.at(at));
  }
}
