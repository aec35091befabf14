import { Bytes } from "../base/bytes";
import { fail } from "../base/fault";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { Status } from "../generated/constants";
import { defaultNumber, defaultText } from "../generated/settings";

// One record: a version, then for each setting that was changed its id, its length and its bytes.
// `mqtt_ca` is too large to carry in every module and has a record of its own.

const VERSION = 1;
const RECORD = "config";
const CA_RECORD = "ca";

const stored = Bytes.reserve(2304);
const number = Bytes.reserve(4);

/** Also drops changes that were not saved. Where flash did not mount, the defaults hold. */
export function loadSettings(): void {
  const result = readRecord(named(RECORD), stored);
  if (result == Status.NOT_FOUND || result == Status.UNMOUNTED) stored.put(VERSION);
  else if (stored.at(0) != VERSION) fail("settings are unreadable or from newer firmware", min(result, 0));
}

/** Saves all changes at once. Returns a Status. */
export function saveSettings(): i32 {
  return stored.overflowed ? Status.TOO_BIG : writeRecord(named(RECORD), stored);
}

/** Equal before and after changes that changed nothing, so that a save can be spared. */
export function settingsHash(): u32 {
  return stored.hash();
}

/** The index of a setting's id byte, or -1. */
function indexOf(id: i32): i32 {
  for (let at = 1; at + 1 < stored.length; at = endOf(at)) if (stored.at(at) == id) return at;
  return -1;
}

function endOf(at: i32): i32 {
  return at + 2 + stored.at(at + 1);
}

/** Whether a value is stored. Empty text never is. */
export function hasSetting(id: i32): bool {
  return indexOf(id) >= 0;
}

/** A number, or 0 and 1 for a flag. */
export function numberSetting(id: i32): i32 {
  const at = indexOf(id);
  return at < 0 ? defaultNumber(id) : stored.u32At(at + 2);
}

/** Replaces the content of `out` with a text setting or its default. */
export function readSetting(id: i32, out: Bytes): Bytes {
  const at = indexOf(id);
  out.clear();
  return at < 0 ? out.text(defaultText(id)) : out.appendRange(stored, at + 2, endOf(at));
}

/** At most 255 bytes. An empty value brings the default back. */
export function changeSetting(id: i32, value: Bytes): void {
  const at = indexOf(id);
  if (at >= 0) {
    if (stored.at(at + 1) == value.length && stored.matches(at + 2, value, 0, value.length)) return;
    stored.remove(at, endOf(at));
  }
  if (value.length > 255) stored.overflowed = true;
  else if (value.length) stored.put(id).put(value.length).append(value);
}

export function changeNumberSetting(id: i32, value: i32): void {
  changeSetting(id, number.clear().putU32(value));
}

/** The length of `mqtt_ca`, or a Status: NOT_FOUND if it is not set, TOO_BIG if it is set and does not fit. */
export function readCa(out: Bytes): i32 {
  return readRecord(named(CA_RECORD), out);
}

export function saveCa(pem: Bytes): i32 {
  return pem.length ? writeRecord(named(CA_RECORD), pem) : eraseRecord(named(CA_RECORD));
}
