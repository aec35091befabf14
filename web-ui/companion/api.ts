import { fetchJson, type Call } from "../common/http.ts";

export interface Session {
  user: string | null;
  admin: boolean;
  tiles?: string;
  tilesCredit?: string;
}

export interface DeviceName {
  user: string;
  device: string;
}

export interface Device extends DeviceName {
  name?: string;
  lastSeen: number;
  canChange: boolean;
  battery?: number;
  batteryMillivolts?: number;
  backlog?: number;
  location?: { lat: number; lon: number; tst: number; acc?: number; source?: string };
  /** The time of its newest scan, if it sends scans. */
  lastScan?: number;
}

type Query = Record<string, string | number>;

export function keyOf({ user, device }: DeviceName): string {
  return `${user}/${device}`;
}

export function nameOf({ user, device }: DeviceName): DeviceName & Query {
  return { user, device };
}

/** Relative, so that the page works under a proxy's sub-path. */
export function apiUrl(route: string, query: Query = {}): string {
  return `api/0/${route}?${new URLSearchParams(query as Record<string, string>)}`;
}

export function api<T>(route: string, query?: Query, call?: Partial<Call>): Promise<T> {
  return fetchJson<T>(pageUrl(apiUrl(route, query)), { silence: "The companion does not answer.", ...call });
}

/** Without the name and password that a bookmark may hold, since `fetch` refuses those. */
export function pageUrl(relative: string): string {
  return new URL(relative, location.origin + location.pathname).href;
}

const SOURCES: Record<string, string> = {
  scan: "came with the scan",
  stay: "same stay as before",
  pin: "pinned by hand",
  phone: "from your phone",
  map: "from the radio map",
  beacondb: "from BeaconDB",
  ichnaea: "from a location service",
  google: "from Google",
};

/** Nothing for a position that a device gave itself. */
export function sourceLabel(source?: string): string | undefined {
  return SOURCES[source ?? ""];
}
