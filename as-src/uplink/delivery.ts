import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { named, readRecord, writeRecord } from "../base/record";
import { recall, retain, Retained } from "../base/retained";
import { validTime } from "../clock/clock";

const RECORD = "uplink";
/** Saving each step would double the flash wear. After a power loss up to this many scans are sent again. */
const SAVE_EVERY: u32 = 32;

/** Where the last uplink ended. The values are stored: add to the end. */
export const enum Stage {
  NEVER,
  DONE,
  /** Joining the network. The detail is a Status, as for the stages that do not say otherwise. */
  JOIN,
  /** No open network led to the internet. */
  PORTAL,
  /** An MQTT setting is not a usable address. */
  ADDRESS,
  CONNECT,
  /** The broker refused the session. The detail is its CONNACK code. */
  LOGIN,
  PUBLISH,
}

/** The record "uplink", as it is in flash. */
@unmanaged
class Delivery {
  /** A hash of the `mqtt_url_log` that the cursor belongs to. */
  destination: u32;
  /** The first id that has not been acknowledged. */
  cursor: u32;
  /** Scans that were evicted before they were sent. */
  lost: u32;
  /** Unix seconds, or 0. */
  triedAt: u32;
  succeededAt: u32;
  stage: u8;
  detail: i8;
  /** A Via. */
  via: u8;
  /** Steps since the last save, plus one; 0 in the retained copy means that flash has to be read. */
  unsaved: u8;
}

export const delivery = reserve<Delivery>();
const window = Bytes.reserve(0);

export function loadDelivery(): Delivery {
  if (!recall(Retained.DELIVERY, delivery).unsaved) {
    readRecord(named(RECORD), window.cover(delivery));
    delivery.unsaved = 1;
  }
  return delivery;
}

/** Keeps `delivery` through sleep, and through a power loss once enough steps have added up. */
export function keepDelivery(steps: u32): void {
  const due = delivery.unsaved + steps > SAVE_EVERY;
  delivery.unsaved = <u8>(due ? 1 : delivery.unsaved + steps);
  if (due) writeRecord(named(RECORD), window.cover(delivery));
  retain(Retained.DELIVERY, delivery);
}

export function saveDelivery(): void {
  keepDelivery(SAVE_EVERY);
}

/** Records how an uplink ended, for the status page. */
export function noteUplink(via: i32, stage: i32, detail: i32): void {
  const changed = <i32>loadDelivery().stage != stage || <i32>delivery.detail != detail;
  delivery.via = <u8>via;
  delivery.stage = <u8>stage;
  delivery.detail = <i8>detail;
  delivery.triedAt = validTime();
  if (stage == Stage.DONE) delivery.succeededAt = delivery.triedAt;
  keepDelivery(changed ? SAVE_EVERY : 1);
}
