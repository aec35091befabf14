import { Bytes } from "../base/bytes";
import { parseUnsigned } from "../base/numbers";

const MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec";
const DAYS_FROM_YEAR_0_TO_1970 = 719468;
const months = Bytes.reserve(MONTHS.length).text(MONTHS);

/** -1 unless the digits are there and their value is at most `most`. */
function numberAt(text: Bytes, at: i32, digits: i32, most: i32): i32 {
  const value = <i32>parseUnsigned(text, at, at + digits, 10);
  return value > most ? -1 : value;
}

/** 0 for January, or -1. */
function monthAt(text: Bytes, at: i32): i32 {
  for (let month = 0; month < 12; month++) {
    let same = 0;
    while (same < 3 && (text.at(at + same) | 32) == months.at(month * 3 + same)) same++;
    if (same == 3) return month;
  }
  return -1;
}

/** Years are counted from March, which puts the leap day last. */
function daysSince1970(year: i32, month: i32, day: i32): i32 {
  if (month < 2) year--;
  const dayOfYear = (153 * ((month + 10) % 12) + 2) / 5 + day - 1;
  return year * 365 + year / 4 - year / 100 + year / 400 + dayOfYear - DAYS_FROM_YEAR_0_TO_1970;
}

function secondOfDay(text: Bytes): i32 {
  const hour = numberAt(text, 17, 2, 23);
  const minute = numberAt(text, 20, 2, 59);
  const second = numberAt(text, 23, 2, 60);
  return (hour | minute | second) < 0 ? -1 : hour * 3600 + minute * 60 + second;
}

/** The Unix seconds of a date like `Sun, 06 Nov 1994 08:49:37 GMT`, from 1970 to 2105; else 0. */
export function parseHttpDate(text: Bytes): u32 {
  const day = numberAt(text, 5, 2, 31);
  const month = monthAt(text, 8);
  const year = numberAt(text, 12, 4, 2105);
  const second = secondOfDay(text);
  if (day < 1 || year < 1970 || (month | second) < 0 || !text.hasAt(25, " gmt")) return 0;
  return <u32>daysSince1970(year, month, day) * 86400 + second;
}
