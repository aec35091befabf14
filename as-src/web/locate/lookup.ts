import { reserve } from "../../base/arena";
import { Bytes } from "../../base/bytes";
import { recall, retain, Retained } from "../../base/retained";
import { ApField } from "../../generated/constants";
import * as host from "../../generated/host";

// POST /api/locate takes three modules, since the log and a TLS session do not fit in memory together:
//
//   web_locate (the cache, else the access points) -> web_locate_ask -> web_locate_keep -> web_locate (the reply)

/** The start of an ApField record: BSSID, RSSI and channel. */
const SIGHTING_BYTES = ApField.CHANNEL + 1;
const SIGHTINGS = Retained.HANDOVER + 64;

@unmanaged
class Lookup {
  id: u32;
  sightings: i32;
  /** The answer, in the units of a Scan. */
  lat: i32;
  lng: i32;
  accuracyMm: i32;
  google: bool;
}

export const lookup = reserve<Lookup>();
const sighting = Bytes.reserve(SIGHTING_BYTES);

export function loadLookup(): Lookup {
  return recall(Retained.HANDOVER, lookup);
}

export function saveLookup(): void {
  retain(Retained.HANDOVER, lookup);
}

export function addSighting(ap: Bytes): void {
  host.rtcWrite(
    SIGHTINGS + SIGHTING_BYTES * lookup.sightings++,
    sighting.clear().appendRange(ap, 0, SIGHTING_BYTES),
  );
}

/** Valid until the next call. */
export function sightingAt(index: i32): Bytes {
  host.rtcRead(SIGHTINGS + SIGHTING_BYTES * index, sighting);
  return sighting;
}
