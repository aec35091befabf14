import type { Generated } from "kysely";

/** Times are Unix seconds. JSON is kept as text, so that it can be served without being parsed. */
export interface Tables {
  meta: { key: string; value: string };
  migrations: { feature: string; version: number };
  users: { name: string; password: string; key: string | null; admin: number };
  devices: {
    id: Generated<number>;
    user: string;
    device: string;
    last_seen: number;
    card: string | null;
    waypoints: string | null;
    configuration: string | null;
    battery_mv: number | null;
    backlog: number | null;
    lost: number | null;
    report_seconds: number | null;
    /** JSON: what its last batch showed of its clock. */
    clock_mark: string | null;
  };
  /** OwnTracks messages and computed positions. Ids give the order of arrival and are never reused. */
  records: {
    id: Generated<number>;
    device_id: number;
    /** The message's own time where it has one that dates it, or else its arrival. */
    tst: number;
    received_at: number;
    /** 1 for a point of the device's track. */
    point: number;
    subtopic: string;
    /** See `payloads.ts`. */
    packed: string;
    source: string;
    scan_id: number | null;
  };
  /** Each device's newest point. `tst` is 0 while it has sent none with a time. */
  latest: {
    device_id: number;
    record_id: number | null;
    tst: number;
    topic: string;
    payload: string;
    source: string;
  };
  access_points: {
    id: Generated<number>;
    device_id: number;
    bssid: number;
    channel: number;
    auth: number;
    /** As a JSON string, or in hex if it is not UTF-8. */
    ssid: string;
  };
  scans: {
    id: number;
    /** Grows with each scan that is stored or upgraded. A new scan's id is its `seq`. */
    seq: number;
    device_id: number;
    /** The device's own id for the scan. */
    number: number;
    log_id: number | null;
    tst: number | null;
    /** The time that is believed; see `timeline/order.ts`. */
    sort_time: number;
    received_at: number;
    /** The location that came with it, and 1 if that is Google's. */
    lat: number | null;
    lng: number | null;
    accuracy: number | null;
    google: number;
    moving: number | null;
    /** See `access-points.ts`. */
    heard: Uint8Array;
  };
  /** Messages that could not be read. */
  rejects: {
    id: Generated<number>;
    received_at: number;
    user: string | null;
    topic: string;
    cause: string;
    payload: Uint8Array;
  };
  /** The embedded broker's retained messages. */
  retained: { topic: string; payload: Uint8Array };
  /** The sessions that instances hold at an outside broker. */
  sessions: { client_id: string };
}
