import { Decoder, Encoder } from "cbor-x";
import { z } from "zod";
import { InputError, messageOf } from "./input-error.ts";
import {
  authCode,
  authName,
  bssidBytes,
  bssidText,
  parseScan,
  ssidBytes,
  ssidFields,
  type Scan,
} from "./scan.ts";

/** The device's own clock as it wrote a batch, in Unix seconds, or in seconds since power-on if never set. */
export interface DeviceClock {
  now: number;
  /** Present while the device can get no time: the first id that it has stamped since it last could. */
  unsureFrom?: number;
  /** With `unsureFrom`: when the clock was last set, if it ever was. */
  setAt?: number;
  /** With `unsureFrom` and a clock that was never set: its readings for the batch's last scans. */
  readings?: number[];
}

/** What a device publishes on `mqtt_url_log`. The wire form is in docs/formats.md. */
export interface Batch {
  /** Made at random with the log, so that a wiped device differs from a resending one. */
  logId: number;
  /** Scans of this log that were evicted before they were sent, in total. */
  lost: number;
  /** Scans that wait on the device after this batch. */
  backlog: number;
  /** The longest that the device plans to stay silent while it has a network. */
  reportSeconds: number;
  batteryMillivolts?: number;
  /** Absent from the first release's batches. */
  clock?: DeviceClock;
  scans: Scan[];
}

export const BATCH_VERSION = 1;
export const MAX_BATCH_BYTES = 64 * 1024;

const u32 = z.int().min(0).max(0xffff_ffff);
const bytes = (min: number, max: number): z.ZodType<Uint8Array> =>
  z.custom<Uint8Array>(
    (value) => value instanceof Uint8Array && value.length >= min && value.length <= max,
    `expected ${min} to ${max} bytes`,
  );
const wireAp = z.tuple([bytes(6, 6), bytes(0, 32), u32, u32]);
const wireLocation = z.tuple([z.int(), z.int(), u32, z.boolean()]);
const wireScan = z.tuple([u32, u32.nullable(), z.boolean(), bytes(0, 512), wireLocation.optional()]);
const wireBatch = z.object({
  v: z.literal(BATCH_VERSION, `this release reads batch version ${BATCH_VERSION}`),
  log: u32,
  lost: u32,
  left: u32,
  next: u32,
  mv: u32.optional(),
  now: u32.optional(),
  from: u32.optional(),
  set: u32.optional(),
  ticks: z.array(u32).optional(),
  aps: z.array(wireAp).max(256),
  scans: z.array(wireScan),
});
type WireBatch = z.infer<typeof wireBatch>;

const options = { useRecords: false, mapsAsObjects: true, tagUint8Array: false, variableMapSize: true };
const decoder = new Decoder(options);
const encoder = new Encoder(options);

function defined<T extends object>(members: T): T {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined)) as T;
}

function readWire(payload: Uint8Array): WireBatch {
  if (payload.length > MAX_BATCH_BYTES) throw new InputError(`batch is over ${MAX_BATCH_BYTES} bytes`);
  let value: unknown;
  try {
    value = decoder.decode(payload);
  } catch (error) {
    throw new InputError(`batch is not valid CBOR: ${messageOf(error)}`);
  }
  const result = wireBatch.safeParse(value);
  if (result.success) return result.data;
  const issue = result.error.issues[0];
  throw new InputError(`${["batch", ...(issue?.path ?? [])].join(".")}: ${issue?.message}`);
}

export function decodeBatch(payload: Uint8Array): Batch {
  const wire = readWire(payload);
  const dictionary = wire.aps.map(([bssid, ssid, channel, auth]) => ({
    ...ssidFields(ssid),
    bssid: bssidText(bssid),
    channel,
    auth: authName(auth),
  }));
  const scans = wire.scans.map(([id, time, moving, pairs, place], index) => {
    const path = `batch.scans[${index}]`;
    if (pairs.length % 2) throw new InputError(`${path} has an access point without a signal strength`);
    const signed = new Int8Array(pairs);
    const aps = Array.from({ length: pairs.length / 2 }, (_, n) => {
      const ap = dictionary[pairs[2 * n] ?? -1];
      if (!ap) throw new InputError(`${path} names an access point that the batch does not list`);
      return { ...ap, rssi: signed[2 * n + 1] };
    });
    const location = place && { lat: place[0] / 1e7, lng: place[1] / 1e7, accuracy: place[2] / 1000 };
    const source = place?.[3] ? "google" : undefined;
    return parseScan({ id, timestamp: time ?? 0, moving, aps, location, location_source: source }, path);
  });
  return {
    logId: wire.log,
    lost: wire.lost,
    backlog: wire.left,
    reportSeconds: wire.next,
    ...(wire.mv !== undefined && { batteryMillivolts: wire.mv }),
    ...(wire.now !== undefined && {
      clock: defined({ now: wire.now, unsureFrom: wire.from, setAt: wire.set, readings: wire.ticks }),
    }),
    scans,
  };
}

/** For programs that feed the companion without a device. A batch holds at most 256 distinct access points. */
export function encodeBatch(batch: Batch): Uint8Array {
  const aps: WireBatch["aps"] = [];
  const indexes = new Map<string, number>();
  const scans = batch.scans.map((scan): WireBatch["scans"][number] => {
    const pairs = scan.aps.flatMap((ap) => {
      const key = JSON.stringify([ap.bssid, ap.ssid_hex, ap.ssid, ap.channel, ap.auth]);
      if (!indexes.has(key)) {
        indexes.set(key, aps.length);
        aps.push([bssidBytes(ap.bssid), ssidBytes(ap), ap.channel, authCode(ap.auth)]);
      }
      return [indexes.get(key) ?? 0, ap.rssi];
    });
    const time = scan.time_valid === false ? null : scan.timestamp;
    const head = [scan.id, time, scan.moving ?? false, Uint8Array.from(pairs)] as const;
    if (!scan.location) return [...head];
    const { lat, lng, accuracy } = scan.location;
    const google = scan.location_source === "google";
    return [...head, [Math.round(lat * 1e7), Math.round(lng * 1e7), Math.round(accuracy * 1000), google]];
  });
  if (aps.length > 256) throw new InputError(`a batch holds at most 256 access points, not ${aps.length}`);
  return encoder.encode({
    v: BATCH_VERSION,
    log: batch.logId,
    lost: batch.lost,
    left: batch.backlog,
    next: batch.reportSeconds,
    ...defined({
      mv: batch.batteryMillivolts,
      now: batch.clock?.now,
      from: batch.clock?.unsureFrom,
      set: batch.clock?.setAt,
      ticks: batch.clock?.readings,
    }),
    aps,
    scans,
  });
}
