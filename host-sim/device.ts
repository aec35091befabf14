import { ENTRY_MODULE, WakeCause } from "../protocol/host-calls.ts";
import { InputError } from "../protocol/input-error.ts";
import type { Scan } from "../protocol/scan.ts";
import type { BoardValues, Ending, Event, Job } from "./board/job.ts";
import {
  Control,
  createMemory,
  meterOf,
  registersOf,
  type Memory,
  type Meter,
  type Registers,
} from "./board/memory.ts";
import type { ChipName } from "./energy/model.ts";
import type { EngineName } from "./engines/engine.ts";
import { Flash } from "./flash/flash.ts";
import type { Tear } from "./flash/tear.ts";
import { recordEvent, type Wake } from "./history.ts";
import { seededState } from "./random.ts";
import { createReport, type Report } from "./report.ts";
import { ServiceClient, type Reply, type ServiceRequest } from "./service.ts";
import { runIn, type Surroundings } from "./surroundings.ts";
import { Waiter } from "./waiter.ts";
import { DEFAULT_START } from "./world/airwaves.ts";
import { parseNetworks, parseWorld, type NetworkInput, type World, type WorldInput } from "./world/world.ts";

/** A devkit built with the default options. Its SoftAP is 192.168.4.1. */
const DEFAULT_BOARD: BoardValues = {
  SCAN_INTERVAL_SEC: 60,
  MAX_STORED_SCANS: 0,
  MAX_APS_PER_SCAN: 10,
  OPEN_WIFI_ENABLED: 1,
  BUTTON_WAKES: 1,
  AP_ADDRESS: 0x0104a8c0,
  HTTP_PORT: 80,
};

export interface DeviceOptions {
  world: WorldInput | World;
  /** The body of `POST /api/settings`, applied before the first wake. */
  settings?: object;
  /** Used in place, not copied. */
  flash?: Flash;
  engine?: EngineName;
  chip?: ChipName;
  seed?: number;
  board?: Partial<BoardValues>;
  /** A folder with a `modules.json`, searched before the built modules. */
  modules?: string;
  entry?: string;
  /** The real time after which a server that has not answered counts as silent. */
  patienceMs?: number;
  /** PEM text that replaces the bundle of root certificates. */
  trust?: string;
  /** False keeps no `wakes`, which makes a very long run quicker. */
  record?: boolean;
  onEvent?: (event: Event) => void;
}

export interface RunOptions {
  /** Of the first wake. The others are TIMER wakes. */
  cause?: number;
  button?: boolean;
  /** Cuts power during this write or erase of the run, counting from 1. */
  cutAfter?: number;
  /** Makes this write or erase of the run report failure. */
  failAt?: number;
  /** What the cut or failed write leaves; by default the seed chooses. */
  tear?: Tear;
}

export interface Run {
  cycles: number;
  cut: boolean;
  wakes: Wake[];
}

const worldOf = async (world: WorldInput | World): Promise<World> =>
  "airwaves" in world ? world : parseWorld(world);

/** One simulated device: its flash, its retained memory and its place in a world. */
export class Device {
  readonly wakes: Wake[] = [];
  readonly faults: string[] = [];
  readonly waiter = new Waiter(() => [Control.STOP, Control.SKIP_MS].some((n) => this.memory.control[n]));
  readonly board: BoardValues;
  private readonly registers: Registers;
  private readonly meter: Meter;
  private probeUrl?: string;

  constructor(
    private readonly options: DeviceOptions,
    private world: World,
    readonly flash: Flash,
    readonly memory: Memory,
  ) {
    this.board = { ...DEFAULT_BOARD, ...options.board };
    this.registers = registersOf(memory);
    this.meter = meterOf(memory);
  }

  get console(): string[] {
    return this.wakes.flatMap((wake) => wake.console);
  }

  get rtc(): Uint8Array {
    return this.memory.rtc;
  }

  get worldMs(): number {
    return this.registers.worldUs / 1000;
  }

  get clockMs(): number {
    return this.worldMs + this.registers.clockOffsetUs / 1000;
  }

  /** Runs wakes in virtual time; fewer if the world ends or power is cut. */
  async run(cycles = Infinity, options: RunOptions = {}): Promise<Run> {
    const { cause = WakeCause.TIMER, button = false, cutAfter, failAt, tear } = options;
    const before = { cycles: this.meter.cycles, wakes: this.wakes.length };
    const write = cutAfter ?? failAt;
    const interruption =
      write === undefined
        ? undefined
        : { atWrite: this.meter.writes + write, cutsPower: write === cutAfter, tear };
    const end = await this.perform({ untilCycles: before.cycles + cycles, cause, button, interruption });
    if (end === "cut") this.powerCycle();
    return {
      cycles: this.meter.cycles - before.cycles,
      cut: end === "cut",
      wakes: this.wakes.slice(before.wakes),
    };
  }

  /** Describes work for the device, by default a single timer wake. */
  job(changes: Partial<Job>): Job {
    const { options } = this;
    return {
      memory: this.memory,
      flash: this.flash.bytes,
      world: this.world,
      board: this.board,
      engine: options.engine ?? "v8",
      modules: options.modules,
      entry: options.entry ?? ENTRY_MODULE,
      patienceMs: options.patienceMs,
      probeUrl: this.probeUrl,
      record: options.record !== false || options.onEvent !== undefined,
      untilCycles: this.meter.cycles + 1,
      cause: WakeCause.TIMER,
      button: false,
      realTime: false,
      ...changes,
    };
  }

  async perform(changes: Partial<Job>, attached: Partial<Surroundings> = {}): Promise<Ending> {
    const { record = true, onEvent, trust } = this.options;
    const job = this.job(changes);
    const note = (event: Event): void => {
      attached.note?.(event);
      if (job.service) return;
      if (record) recordEvent(this.wakes, event);
      if (event.type === "fault") this.faults.push(event.fault);
      onEvent?.(event);
    };
    try {
      return await runIn({ waiter: this.waiter, trust, ...attached, note }, job);
    } finally {
      for (const n of [Control.BLOCKED, Control.STOP, Control.SKIP_MS]) this.memory.control[n] = 0;
    }
  }

  /** Ends the job in progress at its next host call, so between two flash writes. */
  stop(): void {
    Atomics.store(this.memory.control, Control.STOP, 1);
    this.waiter.poke();
  }

  powerCycle(): void {
    this.memory.rtc.fill(0);
    this.memory.fault.fill(0);
    this.registers.powered = 0;
  }

  clone(): Device {
    const copy = new Device(this.options, this.world, this.flash.clone(), createMemory(this.memory));
    copy.memory.control.fill(0);
    copy.probeUrl = this.probeUrl;
    return copy;
  }

  async setWorld(world: WorldInput | World): Promise<void> {
    this.enter(await worldOf(world));
  }

  /** Starts at the first scan of a world. */
  enter(world: World): void {
    this.world = world;
    this.registers.scansUsed = 0;
    this.registers.worldUs = (world.airwaves.times[0] ?? DEFAULT_START) * 1e6;
  }

  setNetworks(networks: NetworkInput[]): void {
    this.world = { ...this.world, networks: parseNetworks(networks) };
  }

  /** Runs a module with a request pending, outside any wake. It takes no world time and is not metered. */
  async call(module: string, request: ServiceRequest & { join?: string }): Promise<Reply & { wake: Wake }> {
    const address = new Uint8Array(Uint32Array.of(this.board.AP_ADDRESS).buffer).join(".");
    const clients = new ServiceClient(request, address);
    const wakes: Wake[] = [];
    const memory = { ...this.memory, meter: createMemory().meter };
    const { worldUs } = this.registers;
    await this.perform(
      {
        memory,
        entry: module,
        service: { join: request.join },
        untilCycles: 1,
        cause: WakeCause.BUTTON,
        record: true,
      },
      { clients, note: (event) => recordEvent(wakes, event) },
    );
    this.registers.worldUs = worldUs;
    const [wake] = wakes;
    if (!wake || wake.fault) throw new Error(`The device failed at ${request.path}: ${wake?.fault}`);
    return { ...clients.reply(), wake };
  }

  /** Has the device's own handler check and store settings. */
  async configure(settings: object): Promise<void> {
    const body = JSON.stringify(settings);
    expectOk(
      await this.call("web_settings", { method: "POST", path: "/api/settings", body }),
      "take the settings",
    );
    if ("probe_url" in settings) this.probeUrl = String(settings.probe_url);
  }

  /** The JSON of `GET /api/export`, made on a copy of the device. */
  async exportJson(): Promise<string> {
    return expectOk(await this.clone().call("web_export", { path: "/api/export" }), "export its scans");
  }

  async exportScans(): Promise<Scan[]> {
    return JSON.parse(await this.exportJson()) as Scan[];
  }

  report(): Report {
    return createReport(this.meter, this.flash, this.options.chip ?? "esp32c3", this.options.engine ?? "v8");
  }
}

function expectOk({ status, text, aborted }: Reply, action: string): string {
  if (status === 200 && !aborted) return text;
  const message = /"error":("(?:[^"\\]|\\.)*")/.exec(text)?.[1];
  const cause = message ? (JSON.parse(message) as string) : `status ${status}${aborted ? ", cut off" : ""}`;
  throw new InputError(`the device did not ${action}: ${cause}`);
}

export async function createDevice(options: DeviceOptions): Promise<Device> {
  const { flash = new Flash(), seed = 1, settings } = options;
  const world = await worldOf(options.world);
  // Like a real chip, a device does not repeat its random numbers in another world or a later run.
  const random = seededState(
    `${seed} ${world.airwaves.times[0]}`,
    world.airwaves.records.subarray(0, 6),
    flash.bytes,
  );
  const device = new Device(options, world, flash, createMemory({ random }));
  device.enter(world);
  if (settings) await device.configure(settings);
  device.powerCycle();
  return device;
}
