import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HOST_CALLS, IMPORT_MODULE, Limit } from "../../protocol/host-calls.ts";
import { available } from "../../test/support/tools.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { createDevice } from "../device.ts";
import { WASM3_ENGINE_FILE } from "../engines/wasm3-instance.ts";

// A puppet is a module, assembled here, that makes a fixed list of host calls. It ends by copying
// their results and what they filled to RTC memory, where a test reads them.

export const START = 1_767_225_600;
export const ENGINES = available("the wasm3 engine (clang, wasi-libc and pip)", existsSync(WASM3_ENGINE_FILE))
  ? ["v8", "wasm3"]
  : ["v8"];

export const MEMORY_BYTES = 16_384;
const ROOMS_AT = 512;
const NAMES = Object.keys(HOST_CALLS);

/** An `out` argument. */
export const room = (size) => ({ size });
/** A pointer and size as they are, for a call that should be refused. */
export const pointer = (at, size) => ({ at, size });
export const forever = (...steps) => ({ forever: steps });
export const code = (...bytes) => ({ bytes });

function leb(value) {
  const low = value & 0x7f;
  const rest = value >> 7;
  return (rest === 0 && !(low & 0x40)) || (rest === -1 && low & 0x40) ? [low] : [low | 0x80, ...leb(rest)];
}
const list = (items) => [...leb(items.length), ...items.flat()];
const name = (text) => list([...Buffer.from(text)]);
const section = (id, items) => [id, ...list(list(items))];
const constant = (value) => [0x41, ...leb(value)];
const call = (host) => [0x10, ...leb(NAMES.indexOf(host))];

function assemble(steps) {
  const data = [];
  const rooms = [];
  let roomAt = ROOMS_AT;
  const argument = (value) => {
    if (typeof value === "number") return constant(value);
    if (value.size === undefined) {
      const at = Limit.RTC_BYTES + data.length;
      data.push(...Buffer.from(value));
      return argument(pointer(at, Buffer.from(value).length));
    }
    if (value.at !== undefined) return [...constant(value.at), ...constant(value.size)];
    rooms[rooms.length - 1] = roomAt;
    return argument(pointer((roomAt += value.size) - value.size, value.size));
  };
  const emit = (step) => {
    if (step.bytes) return step.bytes;
    if (step.forever) return [0x03, 0x40, ...step.forever.flatMap(emit), 0x0c, 0, 0x0b];
    const slot = constant(4 * rooms.push(undefined) - 4);
    return [...slot, ...step.slice(1).flatMap(argument), ...call(step[0]), 0x36, 2, 0];
  };
  const dump = [...[0, 0, Limit.RTC_BYTES].flatMap(constant), ...call("rtc_write"), 0x1a];
  const body = [0, ...steps.flatMap(emit), ...dump, 0x0b];
  const words = (host) =>
    HOST_CALLS[host].params.flatMap(([, kind]) => (kind === "int" ? [0x7f] : [0x7f, 0x7f]));
  // prettier-ignore
  const wasm = Uint8Array.from([
    0, 0x61, 0x73, 0x6d, 1, 0, 0, 0,
    ...section(1, [...NAMES.map((host) => [0x60, ...list(words(host)), 1, 0x7f]), [0x60, 0, 0]]),
    ...section(2, NAMES.map((host, type) => [...name(IMPORT_MODULE), ...name(host), 0, ...leb(type)])),
    ...section(3, [leb(NAMES.length)]),
    ...section(5, [[1, 1, 1]]),
    ...section(7, [[...name("memory"), 2, 0], [...name("run"), 0, ...leb(NAMES.length)]]),
    ...section(10, [list(body)]),
    ...section(11, [[0, ...constant(Limit.RTC_BYTES), 0x0b, ...list(data)]]),
  ]);
  return { wasm, rooms };
}

export const accessPoint = (ssid, more = {}) => ({
  ssid,
  bssid: "10:20:30:00:00:01",
  rssi: -60,
  channel: 6,
  auth: "WPA2_PSK",
  ...more,
});
export const scansOf = (count, aps = [accessPoint("Home")]) =>
  Array.from({ length: count }, (_, n) => ({ timestamp: START + 600 * n, aps }));

/** A device whose entry module makes these calls. `others` are more puppets, by name. */
export async function puppet(steps, { world = {}, others = {}, ...options } = {}) {
  const modules = scratchFolder();
  const all = Object.entries({ scan: steps, ...others });
  for (const [module, calls] of all) writeFileSync(join(modules, `${module}.wasm`), assemble(calls).wasm);
  const rows = all.map(([module]) => ({ name: module, memoryBytes: MEMORY_BYTES }));
  writeFileSync(join(modules, "modules.json"), JSON.stringify(rows));
  const device = await createDevice({ world: { scans: scansOf(10), ...world }, modules, ...options });
  const { rooms } = assemble(steps);
  const results = () => rooms.map((_, n) => Buffer.from(device.rtc).readInt32LE(4 * n));
  /** What call number `n` filled; negative numbers count from the end. */
  const filled = (n) => Buffer.from(device.rtc.subarray(rooms.at(n), rooms.at(n) + results().at(n)));
  return Object.assign(device, { results, filled });
}

/** A puppet after its first wake. */
export async function performed(steps, options) {
  const device = await puppet(steps, options);
  await device.run(1);
  return device;
}
