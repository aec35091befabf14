import { Limit } from "../generated/constants";
import * as host from "../generated/host";
import { validTime } from "../clock/clock";
import { Bytes } from "./bytes";
import { putSigned } from "./numbers";
import { named, readRecord, writeRecord } from "./record";
import { Retained } from "./retained";

// The last fault is kept twice: in flash, to outlast power, and in the retained bytes, for when flash is the
// fault. Both hold its time (0 if unknown) and then its text.

const TIME_BYTES = 4;
const RECORD = "fault";
const EXPLAINED = 1;

const stored = Bytes.reserve(TIME_BYTES + Limit.FAULT_BYTES);
const message = Bytes.reserve(Limit.FAULT_BYTES);
const text = Bytes.reserve(0);
/** The length of the retained copy, and whether the coming trap has been explained. */
const header = Bytes.reserve(2);

/** The last fault's text, empty if there was none. */
export function lastFault(): Bytes {
  host.rtcRead(Retained.FAULT, header);
  host.rtcRead(Retained.FAULT + 2, stored);
  stored.length = min(header.at(0), stored.capacity);
  if (!stored.length) readRecord(named(RECORD), stored);
  return text.view(stored, TIME_BYTES, stored.length);
}

/** When the fault last given by `lastFault` was noticed, or 0. */
export function lastFaultTime(): u32 {
  return stored.u32At(0);
}

function keepMessage(flags: i32): void {
  const repeated = lastFault().equals(message);
  stored.clear().putU32(validTime()).append(message);
  host.rtcWrite(Retained.FAULT, header.clear().put(stored.length).put(flags));
  host.rtcWrite(Retained.FAULT + 2, stored);
  // A fault on every wake must not wear the flash.
  if (!repeated) writeRecord(named(RECORD), stored);
}

function announce(cause: string, status: i32): void {
  message.clear().text(cause);
  if (status) putSigned(message.text(", status "), status);
  host.log(message);
}

/** Records a fault and goes on. `status` is a Status, or 0. */
export function noteFault(cause: string, status: i32): void {
  announce(cause, status);
  keepMessage(0);
}

/** Records a fault and ends the wake in sleep. */
export function fail(cause: string, status: i32): void {
  announce(cause, status);
  keepMessage(EXPLAINED);
  unreachable();
}

/** Records the fault that ended the last wake, if one did. The host has printed it. */
export function collectFault(): void {
  if (host.faultTake(message) <= 0) return;
  host.rtcRead(Retained.FAULT, header);
  if (header.at(1) != EXPLAINED) return keepMessage(0);
  header.set(1, 0);
  host.rtcWrite(Retained.FAULT, header);
}
