import { rssiOf } from "../base/access-point";
import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { nthAp } from "../log/encode";

// The place where the device rests, as a running average of each access point's weight. A scan is a move when
// too little of its weight is familiar. What a scan fails to hear is no evidence: scans miss even strong signals.

const SLOTS = 36;
const MEMORY_SCANS = 16;
/** A signal is wholly familiar up to this many times its average weight. */
const TOLERANCE = 8;
const FAMILIAR_PERCENT = 60;
const GLANCE_CHANNELS = 3;

@unmanaged
class Slot {
  /** A hash of the BSSID. */
  key: u32;
  /** 0 in a free slot. */
  weight: u16;
  channel: u16;
}

@unmanaged
class Stay {
  scans: i32;
}

const SLOT_BYTES = 8;
const SLOTS_PART = Retained.STAY + 4;
const stay = reserve<Stay>();
const slots = Bytes.reserve(SLOTS * SLOT_BYTES);
const bssid = Bytes.reserve(0);

function slot(index: i32): Slot {
  return changetype<Slot>(slots.start + index * SLOT_BYTES);
}

export function loadStay(): void {
  recall(Retained.STAY, stay);
  host.rtcRead(SLOTS_PART, slots);
}

function weightOf(ap: Bytes): i32 {
  const strength = min(max(rssiOf(ap) + 100, 1), 100);
  return strength * strength;
}

function keyOf(ap: Bytes): u32 {
  return bssid.view(ap, ApField.BSSID, ApField.RSSI).hash();
}

/** The slot of an access point, or else the faintest. */
function slotFor(key: u32): Slot {
  let faintest = slot(0);
  for (let i = 0; i < SLOTS; i++) {
    if (slot(i).key == key) return slot(i);
    if (slot(i).weight < faintest.weight) faintest = slot(i);
  }
  return faintest;
}

/** Whether a run of ApField records sounds like the stay. Silence does not. */
export function isFamiliar(aps: Bytes): bool {
  let total = 0;
  let familiar = 0;
  for (let i = 0; i * ApField.SIZE < aps.length; i++) {
    const ap = nthAp(aps, i);
    const known = slotFor(keyOf(ap));
    total += weightOf(ap);
    if (known.key == keyOf(ap)) familiar += min(weightOf(ap), TOLERANCE * <i32>known.weight);
  }
  return total > 0 && familiar * 100 >= total * FAMILIAR_PERCENT;
}

function blendIn(ap: Bytes): void {
  const known = slotFor(keyOf(ap));
  const share = weightOf(ap) / stay.scans;
  if (known.key != keyOf(ap)) {
    if (<i32>known.weight > share) return;
    known.key = keyOf(ap);
    known.weight = 0;
  }
  known.weight = <u16>min(<i32>known.weight + share, 0xffff);
  known.channel = <u16>ap.at(ApField.CHANNEL);
}

/** Takes a full scan into the stay, or begins a new stay with it. Returns whether the device has moved. */
export function judgeScan(aps: Bytes): bool {
  const moving = stay.scans > 0 && !isFamiliar(aps);
  stay.scans = moving ? 1 : min(stay.scans + 1, MEMORY_SCANS);
  for (let i = 0; i < SLOTS; i++)
    slot(i).weight = <u16>((<i32>slot(i).weight * (stay.scans - 1)) / stay.scans);
  for (let i = 0; i * ApField.SIZE < aps.length; i++) blendIn(nthAp(aps, i));
  retain(Retained.STAY, stay);
  slots.length = slots.capacity;
  host.rtcWrite(SLOTS_PART, slots);
  return moving;
}

/** The bit of the strongest access point's channel, leaving out the channels given; 0 if none is left. */
function strongestChannel(except: i32): i32 {
  let weight = 0;
  let bit = 0;
  for (let i = 0; i < SLOTS; i++) {
    const known = slot(i);
    if (<i32>known.weight <= weight || known.channel > 14 || except & (1 << known.channel)) continue;
    weight = known.weight;
    bit = 1 << known.channel;
  }
  return bit;
}

/** The channels of the stay's strongest access points, for `wifiScan`; 0 without a stay. */
export function glanceChannels(): i32 {
  // Channel 0 is not a channel.
  let channels = 1;
  for (let i = 0; i < GLANCE_CHANNELS; i++) channels |= strongestChannel(channels);
  return channels & ~1;
}
