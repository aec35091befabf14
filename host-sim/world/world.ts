import { isIP } from "node:net";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { InputError } from "../../protocol/input-error.ts";
import { MAX_SCAN_FILE_BYTES, parseScans, readScanFile } from "../../protocol/scan-file.ts";
import { readInput, readJson } from "../files.ts";
import { loopbackAddress, parseEndpoint, type Route } from "../network/routes.ts";
import { packAirwaves, type Airwaves } from "./airwaves.ts";

const routes = z.record(z.string(), z.string()).transform((table, context): Route[] =>
  Object.entries(table).flatMap(([source, target]) => {
    const from = parseEndpoint(source);
    const to = parseEndpoint(target);
    const host = to && loopbackAddress(to.host);
    if (from && to && host) return [{ from, to: { host, port: to.port } }];
    const message = from
      ? `"${source}" must lead to a loopback address such as 127.0.0.1:8080, not "${target}"`
      : `"${source}" must be host:port, where either may be *`;
    context.addIssue({ code: "custom", message });
    return [];
  }),
);

const dnsServer = z.string().refine((text) => {
  const server = parseEndpoint(text);
  return server?.port !== "*" && isIP(server?.host ?? "") === 4 && loopbackAddress(server!.host);
}, "must be a loopback address such as 127.0.0.1:5353");

const byteCount = z.int().min(0).default(Infinity);
const sockets = z.strictObject({
  trickle: z.int().min(1).default(Infinity),
  stall_after_sent: byteCount,
  stall_after_received: byteCount,
  drop_after_sent: byteCount,
  drop_after_received: byteCount,
});

const network = z.strictObject({
  ssid: z.string().refine((ssid) => Buffer.byteLength(ssid) <= 32, "must have at most 32 bytes"),
  password: z.string().default(""),
  online: z.boolean().default(false),
  real: z.boolean().default(false),
  ntp: z.boolean().default(true),
  hidden: z.boolean().default(false),
  fails: z.enum(["timeout", "dhcp"]).optional(),
  fail_share: z.number().min(0).max(1).default(0),
  faint_dbm: z.number().min(-127).max(0).optional(),
  refusing: z.array(z.mac().toUpperCase()).default([]),
  lease_seconds: z.int().min(1).max(0xffff_ffff).default(86_400),
  needs_dhcp: z.boolean().default(false),
  dns: dnsServer.optional(),
  routes: routes.prefault({}),
  sockets: sockets.prefault({}),
});

const world = z.strictObject({
  scans: z.custom<string | unknown[]>(
    (value) => typeof value === "string" || Array.isArray(value),
    "must be a list of scans or the name of a scan file",
  ),
  pace: z.enum(["step", "clock"]).default("step"),
  clock_set: z.boolean().default(false),
  clock_drift_ppm: z.number().min(-100_000).max(100_000).default(0),
  battery_mv: z.int().min(0).max(20_000).optional(),
  brown_out_above_dbm: z.number().min(0).max(20).optional(),
  shakes: z.array(z.tuple([z.number(), z.number()])).optional(),
  networks: z.array(network).default([]),
});

/** A world as it is written. */
export type WorldInput = z.input<typeof world>;
export type NetworkInput = z.input<typeof network>;
export type Network = z.output<typeof network>;
export type World = Omit<z.output<typeof world>, "scans"> & { airwaves: Airwaves };

function check<T>(schema: z.ZodType<T>, value: unknown, name: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const parts = [name, z.core.toDotPath(issue?.path ?? []), issue?.message];
  throw new InputError(parts.filter(Boolean).join(": "));
}

export function parseNetworks(value: unknown): Network[] {
  return check(z.array(network), value, "networks");
}

/** The device numbers its own scans, so those written into a world need no id. */
function withId(scan: unknown, id: number): unknown {
  return typeof scan === "object" && scan !== null && !("id" in scan) ? { ...scan, id } : scan;
}

/** Checks a world and reads its scans. `path` names it in errors, and a scan file is found from there. */
export async function parseWorld(value: unknown, path = "world"): Promise<World> {
  const { scans: source, ...rest } = check(world, value, path);
  const file = typeof source === "string" ? resolve(dirname(path), source) : "";
  const scans = Array.isArray(source)
    ? parseScans(source.map(withId), path)
    : await readScanFile(readInput(file, "scan file", MAX_SCAN_FILE_BYTES), file);
  return { ...rest, airwaves: packAirwaves(scans, rest.pace === "clock") };
}

export function readWorld(path: string): Promise<World> {
  return parseWorld(readJson(path, "world", MAX_SCAN_FILE_BYTES), path);
}
