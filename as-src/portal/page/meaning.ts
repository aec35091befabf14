import { reserveMemory } from "../../base/arena";
import { Bytes, lowerCase } from "../../base/bytes";
import { attribute } from "../html/attributes";
import { Meaning, WORDS } from "./words";

// Folds text as WORDS describes, and looks for every pattern in it.

const CAPACITY = 320;
const PAIR_SLOTS = 512;
const GAP = 95;
const QUESTION = 63;
const FOR_ACCESS = Meaning.TERMS | Meaning.ONWARD;
/** For U+00E0 to U+00FF, and their capitals. */
const UNACCENTED = "aaaaaaaceeeeiiiidnooooo_ouuuuyts";

const units = reserveMemory(2 * CAPACITY);
/** Marks the pairs of neighbours in the text, so that most patterns need no search. */
const pairs = reserveMemory(PAIR_SLOTS);
let length = 0;
let last = 0;
let hasWords = false;

function pairSlot(first: i32, second: i32): usize {
  return pairs + ((first * 37 + second) & (PAIR_SLOTS - 1));
}

function put(unit: i32): void {
  if (length == CAPACITY || (unit == GAP && last == GAP)) return;
  store<u8>(pairSlot(last, unit), 1);
  store<u16>(units + 2 * length++, (last = unit));
}

function fold(point: i32): i32 {
  if (<u32>(point - 49) < 9) return 49;
  if (point == 36 || point == 0xa3 || point == 0xa5 || point >> 5 == 0x105) return 36;
  if (point < 0xc0 || point >> 12 == 2)
    return point == 42 || <u32>(lowerCase(point) - 97) < 26 ? lowerCase(point) : GAP;
  if (point < 0x100) return UNACCENTED.charCodeAt(point & 31);
  return <u32>(point - 0x410) < 32 ? point + 32 : point;
}

/** Signs and digits are words of their own, and so are the parts of a name like `roomNumber`. */
function putPoint(point: i32, before: i32): void {
  const unit = fold(point);
  if (unit < GAP || last < GAP || (<u32>(point - 65) < 26 && before >= 97)) put(GAP);
  if (unit != GAP) hasWords = true;
  put(unit);
}

/** Reads UTF-8, and takes a byte that is not as Latin-1. */
function putText(text: Bytes, end: i32): void {
  put(94);
  for (let at = 0, before = 0; at < end;) {
    let point = text.at(at++);
    if (point >= 0xc2 && text.at(at) >> 6 == 2) {
      point &= point < 0xe0 ? 31 : 15;
      while (text.at(at) >> 6 == 2) point = ((point << 6) | (text.at(at++) & 63)) & 0xffff;
    }
    putPoint(point, before);
    before = point;
  }
  put(GAP);
}

function occurs(from: i32, count: i32): bool {
  for (let at = 0; at + count <= length; at++) {
    let same = 0;
    while (same < count && <i32>load<u16>(units + 2 * (at + same)) == WORDS.charCodeAt(from + same)) same++;
    if (same == count) return true;
  }
  return false;
}

function search(): i32 {
  let meaning: i32 = Meaning.SOMETHING;
  let group = 1;
  let possible = true;
  for (let i = 1, from = 1, before = 0; i < WORDS.length; i++) {
    const unit = WORDS.charCodeAt(i);
    if (unit == 35) group <<= 1;
    if (unit <= 32) {
      if (possible && i > from && occurs(from, i - from)) meaning |= group;
      from = i + 1;
      possible = true;
    } else if (i > from && !load<u8>(pairSlot(before, unit))) possible = false;
    before = unit;
  }
  return meaning;
}

function finish(): i32 {
  let meaning = hasWords ? search() : 0;
  if (meaning & Meaning.RECEIVE && (meaning & (FOR_ACCESS | Meaning.EMAIL | Meaning.SECRET)) != FOR_ACCESS)
    meaning |= Meaning.MARKETING;
  memory.fill(pairs, 0, PAIR_SLOTS);
  length = last = 0;
  hasWords = false;
  return meaning;
}

/** Meaning bits. */
export function meaningOf(text: Bytes): i32 {
  putText(text, text.length);
  return finish();
}

/** The meaning of the last tag's attributes whose bits are set. The query of an address does not count. */
export function meaningOfAttributes(wanted: i32): i32 {
  for (let id = 0; wanted >> id; id++) {
    if (!((wanted >> id) & 1)) continue;
    const value = attribute(id);
    putText(value, min(value.indexOf(QUESTION, 0), CAPACITY / 3));
  }
  return finish();
}
