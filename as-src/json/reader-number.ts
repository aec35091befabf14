import { Bytes, lowerCase } from "../base/bytes";

/** Larger results are cut to this, which no caller accepts. */
const HUGE: i64 = 100000000000000000;
const MINUS = 45;
const POINT = 46;
const LETTER_E = 101;

function exponentAt(text: Bytes, from: i32): i32 {
  let exponent = 0;
  for (let at = from; at < text.length; at++) {
    if (text.at(at) >= 48) exponent = min(exponent * 10 + text.at(at) - 48, 9999);
  }
  return text.at(from) == MINUS ? -exponent : exponent;
}

function shifted(value: i64, places: i32): i64 {
  for (; places > 0 && value < HUGE; places--) value *= 10;
  for (; places < -1 && value; places++) value /= 10;
  return min(places < 0 ? (value + 5) / 10 : value, HUGE);
}

/** The text of a NUMBER token times 10 to the power of `decimals`, rounded. There are no floats here. */
export function scaledNumber(text: Bytes, decimals: i32): i64 {
  if (text.overflowed) return HUGE;
  const negative = text.at(0) == MINUS;
  const point = text.indexOf(POINT, 0);
  let value: i64 = 0;
  let at = negative ? 1 : 0;
  for (; at < text.length && lowerCase(text.at(at)) != LETTER_E; at++) {
    if (at == point) continue;
    if (at > point) decimals--;
    if (value < HUGE) value = value * 10 + text.at(at) - 48;
    else decimals++;
  }
  value = shifted(value, decimals + exponentAt(text, at + 1));
  return negative ? -value : value;
}
