import { ApField } from "../../protocol/host-calls.ts";
import { authCode, ssidBytes, type AccessPoint, type Scan } from "../../protocol/scan.ts";

/** 2026-01-01. A world starts here if its first scan has no date. */
export const DEFAULT_START = 1_767_225_600;
const UNDATED_GAP_SECONDS = 60;
const MAX_SSID_BYTES = ApField.SIZE - ApField.SSID;

/** What there is to hear, packed in memory that threads share. It holds no locations. */
export interface Airwaves {
  /** Unix seconds of each scan. */
  times: Float64Array;
  /** The number of each scan's first record, and then the count of all records. */
  starts: Uint32Array;
  /** ApField records, strongest first within a scan. */
  records: Uint8Array;
}

function writeRecord(records: Buffer, at: number, ap: AccessPoint): void {
  const ssid = ap.ssid_hex === undefined ? Buffer.from(ap.ssid) : ssidBytes(ap);
  const length = Math.min(ssid.length, MAX_SSID_BYTES);
  records.write(ap.bssid.replaceAll(":", ""), at + ApField.BSSID, "hex");
  records[at + ApField.RSSI] = ap.rssi;
  records[at + ApField.CHANNEL] = ap.channel;
  records[at + ApField.AUTH] = authCode(ap.auth);
  records[at + ApField.SSID_LENGTH] = length;
  records.set(ssid.subarray(0, length), at + ApField.SSID);
}

export function packAirwaves(scans: readonly Scan[], inTimeOrder: boolean): Airwaves {
  let last = DEFAULT_START - UNDATED_GAP_SECONDS;
  const dated = scans.map(({ timestamp, aps }) => ({
    time: (last = timestamp || last + UNDATED_GAP_SECONDS),
    aps,
  }));
  if (inTimeOrder) dated.sort((a, b) => a.time - b.time);

  const total = scans.reduce((count, scan) => count + scan.aps.length, 0);
  const times = new Float64Array(new SharedArrayBuffer(8 * scans.length));
  const starts = new Uint32Array(new SharedArrayBuffer(4 * (scans.length + 1)));
  const records = Buffer.from(new SharedArrayBuffer(ApField.SIZE * total));
  let count = 0;
  dated.forEach(({ time, aps }, index) => {
    for (const ap of aps.toSorted((a, b) => b.rssi - a.rssi))
      writeRecord(records, ApField.SIZE * count++, ap);
    times[index] = time;
    starts[index + 1] = count;
  });
  return { times, starts, records };
}

export function recordsOf({ starts, records }: Airwaves, scan: number): Uint8Array[] {
  const found: Uint8Array[] = [];
  for (let n = starts[scan] ?? 0; n < (starts[scan + 1] ?? 0); n++) {
    found.push(records.subarray(n * ApField.SIZE, (n + 1) * ApField.SIZE));
  }
  return found;
}

/** An access point whose channel was not recorded is heard on channel 1. */
export function channelOf(record: Uint8Array): number {
  return record[ApField.CHANNEL] || 1;
}

export function isNamed(record: Uint8Array, ssid: Uint8Array): boolean {
  return (
    record[ApField.SSID_LENGTH] === ssid.length && ssid.every((byte, n) => record[ApField.SSID + n] === byte)
  );
}

/** The latest scan at or before a time, among scans in time order. */
export function scanAt({ times }: Airwaves, seconds: number): number {
  let low = 0;
  for (let high = times.length; high - low > 1;) {
    const middle = (low + high) >> 1;
    if (times[middle]! <= seconds) low = middle;
    else high = middle;
  }
  return low;
}
