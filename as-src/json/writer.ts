import { Bytes } from "../base/bytes";
import { putHex } from "../base/numbers";

const QUOTE = 34;
const BACKSLASH = 92;

/**
 * The length of the UTF-8 sequence that starts with a byte over 127. For a broken one it is minus the bytes
 * that one replacement character stands for, counted as browsers do.
 */
function sequenceLength(text: Bytes, at: i32): i32 {
  const lead = text.at(at);
  if (lead < 0xc2 || lead > 0xf4) return -1;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  let low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
  let high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
  for (let i = 1; i < length; i++) {
    const byte = text.at(at + i);
    if (byte < low || byte > high) return -i;
    low = 0x80;
    high = 0xbf;
  }
  return length;
}

function putEscaped(out: Bytes, byte: i32): void {
  if (byte < 32) putHex(out.text("\\u"), byte, 4, false);
  else out.put(BACKSLASH).put(byte);
}

/** The character at an index, which is not plain. Returns its length, as `sequenceLength` gives it. */
function putSpecial(out: Bytes, text: Bytes, at: i32): i32 {
  const length = text.at(at) < 128 ? 1 : sequenceLength(text, at);
  if (length == 1) putEscaped(out, text.at(at));
  else if (length > 0) out.appendRange(text, at, at + length);
  else out.text("\\ufffd");
  return length;
}

/** Copies ASCII for as long as it needs no escape, and returns the index at which that ends. */
function putPlain(out: Bytes, text: Bytes, from: i32): i32 {
  const start = text.start;
  let to = from;
  for (const end = text.length; to < end; to++) {
    const byte = <i32>load<i8>(start + to);
    if (byte < 32 || byte == QUOTE || byte == BACKSLASH) break;
  }
  out.appendRange(text, from, to);
  return to;
}

/** Any bytes as a JSON string. Returns false if they were not UTF-8 and so got replacement characters. */
export function putJsonString(out: Bytes, text: Bytes): bool {
  let exact = true;
  out.put(QUOTE);
  for (let at = putPlain(out, text, 0); at < text.length; at = putPlain(out, text, at)) {
    const length = putSpecial(out, text, at);
    exact = exact && length > 0;
    at += abs(length);
  }
  out.put(QUOTE);
  return exact;
}

/** The member `ssid`, and `ssid_hex` if the bytes are not UTF-8. */
export function putJsonSsid(out: Bytes, ssid: Bytes): Bytes {
  if (putJsonString(out.text('"ssid":'), ssid)) return out;
  out.text(',"ssid_hex":"');
  for (let i = 0; i < ssid.length; i++) putHex(out, ssid.at(i), 2, false);
  return out.put(QUOTE);
}

export function putJsonBool(out: Bytes, value: bool): Bytes {
  return out.text(value ? "true" : "false");
}
