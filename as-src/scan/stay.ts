import { bssidHash, rssiOf } from "../base/access-point";
import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { nthAp } from "../log/encode";

// The place where the device rests, as a running average of each access point's weight. A scan is a move when
// too little of its weight is familiar. What a scan fails to hear is no evidence: scans miss even strong signals.
//
// A hotspot or a bus's network rides along and outweighs the street. So a scan is also judged without its one or
// two loudest networks, leniently, and without those that came through the last clear move unchanged.

const SLOTS = 36;
const MEMORY_SCANS = 16;
/** A signal is wholly familiar up to this many times its average weight. */
const TOLERANCE = 8;
const FAMILIAR_PERCENT = 60;
const LOUD_DBM = -65;
const LOUDEST_LEFT_OUT = 2;
const FAMILIAR_PERCENT_WITHOUT_LOUDEST = 45;
const FAMILIAR_PERCENT_WITHOUT_RIDERS = 56;
/** Riders are looked for among so many of the loudest, in a scan whose rest is this strange. */
const RIDERS = 3;
const CLEAR_MOVE_PERCENT = 10;
const GLANCE_CHANNELS = 3;
/** The average weight of an access point that is nearly always heard: -86 dBm. */
const STEADY_WEIGHT: u16 = 200;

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
  /** Keys, or 0. */
  firstRider: u32;
  secondRider: u32;
  thirdRider: u32;
}

/** The weight of some of a scan's access points, and how much of it is familiar. */
@unmanaged
class Share {
  total: i32;
  familiar: i32;
}

const SLOT_BYTES = 8;
const SLOTS_PART = Retained.STAY + 16;
const stay = reserve<Stay>();
const slots = Bytes.reserve(SLOTS * SLOT_BYTES);
const whole = reserve<Share>();
const rest = reserve<Share>();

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

/** The slot of an access point, or else the faintest. */
function slotFor(key: u32): Slot {
  let faintest = slot(0);
  for (let i = 0; i < SLOTS; i++) {
    const known = slot(i);
    if (known.key == key) return known;
    if (known.weight < faintest.weight) faintest = known;
  }
  return faintest;
}

function averageOf(key: u32): i32 {
  const known = slotFor(key);
  return known.key == key ? known.weight : 0;
}

/** Adds an access point to a share, or with a sign of -1 takes it out. */
function count(share: Share, ap: Bytes, sign: i32): void {
  share.total += sign * weightOf(ap);
  share.familiar += sign * min(weightOf(ap), TOLERANCE * averageOf(bssidHash(ap)));
}

function isBelow(share: Share, percent: i32): bool {
  return share.familiar * 100 < share.total * percent;
}

function beginRest(): void {
  rest.total = whole.total;
  rest.familiar = whole.familiar;
}

/** Past the end of the scan, nothing is. */
function isLoud(aps: Bytes, n: i32): bool {
  return n * ApField.SIZE < aps.length && rssiOf(nthAp(aps, n)) >= LOUD_DBM;
}

function isStrangeWithoutLoudest(aps: Bytes): bool {
  beginRest();
  for (let i = 0; i < LOUDEST_LEFT_OUT && isLoud(aps, i); i++) {
    count(rest, nthAp(aps, i), -1);
    if (isBelow(rest, FAMILIAR_PERCENT_WITHOUT_LOUDEST)) return true;
  }
  return false;
}

function isRider(key: u32): bool {
  return key == stay.firstRider || key == stay.secondRider || key == stay.thirdRider;
}

function isStrangeWithoutRiders(aps: Bytes): bool {
  if (!stay.firstRider) return false;
  beginRest();
  for (let i = 0; isLoud(aps, i); i++) if (isRider(bssidHash(nthAp(aps, i)))) count(rest, nthAp(aps, i), -1);
  return isBelow(rest, FAMILIAR_PERCENT_WITHOUT_RIDERS);
}

/** Whether a run of ApField records sounds unlike the stay. */
function isStrange(aps: Bytes): bool {
  whole.total = whole.familiar = 0;
  for (let i = 0; i * ApField.SIZE < aps.length; i++) count(whole, nthAp(aps, i), 1);
  return isBelow(whole, FAMILIAR_PERCENT) || isStrangeWithoutLoudest(aps) || isStrangeWithoutRiders(aps);
}

function rodeAlong(ap: Bytes): bool {
  return weightOf(ap) <= 2 * averageOf(bssidHash(ap));
}

function addRider(key: u32): void {
  stay.thirdRider = stay.secondRider;
  stay.secondRider = stay.firstRider;
  stay.firstRider = key;
}

/** Follows `isStrange`. */
function learnRiders(aps: Bytes): void {
  beginRest();
  for (let i = 0; i < RIDERS && isLoud(aps, i); i++)
    if (rodeAlong(nthAp(aps, i))) count(rest, nthAp(aps, i), -1);
  if (!isBelow(rest, CLEAR_MOVE_PERCENT)) return;
  stay.firstRider = stay.secondRider = stay.thirdRider = 0;
  for (let i = 0; i < RIDERS && isLoud(aps, i); i++)
    if (rodeAlong(nthAp(aps, i))) addRider(bssidHash(nthAp(aps, i)));
}

/** Adds a share to an access point's average, or only raises the average to it. */
function blendIn(ap: Bytes, share: i32, adds: bool): void {
  const key = bssidHash(ap);
  const known = slotFor(key);
  if (known.key != key) {
    if (<i32>known.weight > share) return;
    known.key = key;
    known.weight = 0;
  }
  known.weight = <u16>(adds ? min(<i32>known.weight + share, 0xffff) : max(<i32>known.weight, share));
  known.channel = <u16>ap.at(ApField.CHANNEL);
}

/** Takes a full scan into the stay, or begins a new stay with it. Returns whether the device has moved. */
export function judgeScan(aps: Bytes): bool {
  const moving = stay.scans > 0 && isStrange(aps);
  if (moving) learnRiders(aps);
  stay.scans = moving ? 1 : min(stay.scans + 1, MEMORY_SCANS);
  for (let i = 0; i < SLOTS; i++)
    slot(i).weight = <u16>((<i32>slot(i).weight * (stay.scans - 1)) / stay.scans);
  for (let i = 0; i * ApField.SIZE < aps.length; i++)
    blendIn(nthAp(aps, i), weightOf(nthAp(aps, i)) / stay.scans, true);
  retain(Retained.STAY, stay);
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

/** Whether a glance shows the stay. Networks that ride along could make up a short one, so it must not be short. */
export function glanceIsFamiliar(aps: Bytes, channels: i32): bool {
  let steady = 0;
  for (let i = 0; i < SLOTS; i++)
    if (slot(i).weight >= STEADY_WEIGHT && channels & (1 << slot(i).channel)) steady++;
  return aps.length / ApField.SIZE >= max(min(steady, LOUDEST_LEFT_OUT + 1), 1) && !isStrange(aps);
}

/** A full scan an hour would leave the stay knowing too little of the place, and take noise for moves. */
export function learnFromGlance(aps: Bytes): void {
  for (let i = 0; i * ApField.SIZE < aps.length; i++)
    blendIn(nthAp(aps, i), weightOf(nthAp(aps, i)) / TOLERANCE, false);
  host.rtcWrite(SLOTS_PART, slots);
}
