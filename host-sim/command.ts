import { Console } from "node:console";
import { resolve } from "node:path";
import { WakeCause } from "../protocol/host-calls.ts";
import { InputError } from "../protocol/input-error.ts";
import { SETTINGS } from "../protocol/settings.ts";
import type { Event } from "./board/job.ts";
import { meterOf } from "./board/memory.ts";
import { createDevice, type Device } from "./device.ts";
import type { ChipName } from "./energy/model.ts";
import type { EngineName } from "./engines/engine.ts";
import { readJson, STDOUT, writeOutput } from "./files.ts";
import { readFlashFile, writeFlashFile } from "./flash/file.ts";
import { createControlServer } from "./live/control.ts";
import { listen, LOOPBACK } from "./live/listen.ts";
import { startLive, type LiveState } from "./live/live.ts";
import { readWorld } from "./world/world.ts";

/** The flags of `locator sim`. */
export interface SimOptions {
  world: string;
  flash?: string;
  settings?: string;
  engine: EngineName;
  chip: ChipName;
  seed: number;
  patience?: number;
  cycles?: number;
  cutAfter?: number;
  export?: string;
  report?: string;
  verbose?: boolean;
  port?: number;
  dnsPort?: number;
  controlPort?: number;
  wakeEvery?: number;
}

const MAX_SETTINGS_BYTES = 64 * 1024;
const STATE_LINES: Partial<Record<LiveState, string>> = {
  web: "The device is in web mode.",
  scanning: "The device is scanning. Press BOOT for its page.",
};

/** Where progress is told. It moves to stderr when stdout carries data. */
let messages: Pick<Console, "log"> = console;

function readSettings(path: string): object {
  const settings = readJson(path, "settings file", MAX_SETTINGS_BYTES);
  if (typeof settings !== "object" || settings === null || Array.isArray(settings))
    throw new InputError(`${path} must hold a JSON object of settings`);
  // What the device gives may be given back to it.
  const known = SETTINGS.flatMap((setting) => [setting.key, "setFlag" in setting && setting.setFlag]);
  const unknown = Object.keys(settings).filter((name) => !known.includes(name));
  if (unknown.length > 0) throw new InputError(`${path}: the device has no setting ${unknown.join(", ")}`);
  return settings;
}

function refuseSharedFiles(options: SimOptions): void {
  const flags = new Map<string, string>();
  for (const flag of ["world", "settings", "flash", "export", "report"] as const) {
    const path = options[flag];
    if (path === undefined || /^\/dev\/(std|null)/.test(path)) continue;
    const other = flags.get(resolve(path));
    if (other) throw new InputError(`--${other} and --${flag} name the same file, ${path}`);
    flags.set(resolve(path), flag);
  }
}

/** Lines can hold SSIDs, which must not steer the terminal. */
function printConsole(event: Event): void {
  if (event.type === "log") messages.log(`  | ${event.line.replace(/\p{Cc}/gu, "\ufffd")}`);
  if (event.type === "fault") messages.log(`  ! fault in ${event.fault}`);
}

function onStopSignal(stop: () => void): void {
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, stop);
}

/** Writes the flash file now, and returns a function that writes it again if the device has written. */
function keepFlash(device: Device, path?: string): () => void {
  const meter = meterOf(device.memory);
  let saved: number | undefined;
  const save = (): void => {
    if (path !== undefined && saved !== meter.writes) writeFlashFile(path, device.flash);
    saved = meter.writes;
  };
  save();
  return save;
}

async function runCycles(device: Device, { cycles, cutAfter }: SimOptions): Promise<void> {
  onStopSignal(() => device.stop());
  const { cut } = await device.run(cycles, { cutAfter });
  const { cycles: done, flash, radio, energy } = device.report();
  for (const fault of new Set(device.faults)) console.error(`Fault in ${fault}`);
  if (cut) messages.log(`Power was cut during flash write ${cutAfter}.`);
  messages.log(
    `Wakes: ${done}. Flash: ${flash.keys} keys, ${flash.erases} sector erases. ` +
      `Radio: ${radio.seconds.toFixed(1)} s. Energy, modelled: ${energy.mAhPerDay.toFixed(1)} mAh a day.`,
  );
}

async function runLive(device: Device, options: SimOptions, onRest: () => void): Promise<void> {
  const { port, dnsPort, controlPort = 0, wakeEvery: wakeEveryMs } = options;
  const onState = (state: LiveState): void => void (STATE_LINES[state] && messages.log(STATE_LINES[state]));
  // Unlike a power-on, a restart leads to web mode whatever `boot_mode` says.
  const live = await startLive(device, {
    cause: WakeCause.RESTART,
    port,
    dnsPort,
    wakeEveryMs,
    onRest,
    onState,
  });
  const control = createControlServer(live);
  try {
    const press = (): void => live.pressBoot();
    // A failure is reported below, where `finished` is awaited.
    onStopSignal(() => void live.stop().catch(() => {}));
    process.on("SIGUSR2", press);
    process.stdin.on("data", press).on("error", () => {});
    const controlUrl = `http://${LOOPBACK}:${await listen(control, controlPort)}`;
    messages.log(`Device page: ${live.url}/`);
    messages.log(`DNS: ${LOOPBACK}:${live.dnsPort}`);
    messages.log(`BOOT: press Enter, send SIGUSR2 to process ${process.pid}, or POST ${controlUrl}/boot`);
    await live.finished;
  } finally {
    control.close().closeAllConnections();
    process.stdin.destroy();
    await live.stop();
  }
}

export async function simulate(options: SimOptions): Promise<void> {
  const { engine, chip, seed, patience: patienceMs } = options;
  refuseSharedFiles(options);
  if (options.export === STDOUT || options.report === STDOUT) messages = new Console(process.stderr);
  const isLive = options.port !== undefined;
  const device = await createDevice({
    world: await readWorld(options.world),
    flash: options.flash === undefined ? undefined : readFlashFile(options.flash),
    settings: options.settings === undefined ? undefined : readSettings(options.settings),
    engine,
    chip,
    seed,
    patienceMs,
    record: false,
    onEvent: isLive || options.verbose ? printConsole : undefined,
  });
  const saveFlash = keepFlash(device, options.flash);
  try {
    await (isLive ? runLive(device, options, saveFlash) : runCycles(device, options));
  } finally {
    saveFlash();
  }
  if (options.report) writeOutput(options.report, "report", `${JSON.stringify(device.report(), null, 2)}\n`);
  if (options.export) writeOutput(options.export, "export", await device.exportJson());
}
