import type { Socket as UdpSocket } from "node:dgram";
import { EventEmitter, once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { WakeCause } from "../../protocol/host-calls.ts";
import type { Ending, Event } from "../board/job.ts";
import { Control } from "../board/memory.ts";
import type { Device } from "../device.ts";
import { bindUdp, listen, LOOPBACK } from "./listen.ts";
import { WebServer } from "./web-server.ts";

/** 127.0.0.1, first octet in the lowest byte. */
const LOOPBACK_ADDRESS = 0x0100007f;
const PRESS_LASTS_MS = 2000;

export type LiveState = "starting" | "web" | "scanning" | "off";

export interface LiveOptions {
  /** 0 takes a free port. */
  port?: number;
  dnsPort?: number;
  /** The real time that a sleep takes, whatever its length on the device. */
  wakeEveryMs?: number;
  /** The first wake; by default power-on with BOOT held. */
  cause?: number;
  button?: boolean;
  /** Called whenever flash may have changed and the device is not writing. */
  onRest?: () => void;
  onState?: (state: LiveState) => void;
}

interface Start {
  cause: number;
  button: boolean;
}

const TIMER: Start = { cause: WakeCause.TIMER, button: false };

/** A device that stays powered: web mode in real time, and scan wakes in quick time. */
export class Live {
  state: LiveState = "starting";
  port = 0;
  led = false;
  accessPoint?: string;
  mdns?: string;
  /** Settles when the device is off, and rejects if the simulation failed. */
  finished: Promise<void> = Promise.resolve();
  private readonly web: WebServer;
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private stopping = false;
  private pressedAtMs = 0;

  constructor(
    private readonly device: Device,
    private readonly options: LiveOptions,
    private readonly dns: UdpSocket,
  ) {
    this.web = new WebServer(device.waiter, {
      onReady: () => this.enter("web"),
      beforeReplyEnds: () => {
        this.forgetPress();
        options.onRest?.();
      },
    });
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.port}`;
  }

  get dnsPort(): number {
    return this.dns.address().port;
  }

  async start(): Promise<void> {
    this.port = await listen(this.web.server, this.options.port ?? 0);
    this.finished = this.live().finally(() => {
      this.enter("off");
      this.web.server.close();
      this.dns.close();
      this.control.fill(0);
    });
    await Promise.race([this.finished, once(this.changes, "state")]);
  }

  async until(state: LiveState): Promise<void> {
    while (this.state !== state) {
      if (this.state === "off") throw new Error(`The device went off before it was in the state ${state}`);
      await Promise.race([this.finished, once(this.changes, "state")]);
    }
  }

  pressBoot(): void {
    this.pressedAtMs = performance.now();
    Atomics.store(this.control, Control.PRESS, 1);
    if (this.state === "scanning") this.enter("starting");
    this.device.waiter.poke();
  }

  /** Lets time pass at once in web mode. */
  async skip(ms: number): Promise<void> {
    if (this.state !== "web") return;
    Atomics.add(this.control, Control.SKIP_MS, ms);
    this.device.waiter.poke();
    while (Atomics.load(this.control, Control.SKIP_MS)) await delay(2);
  }

  stop(): Promise<void> {
    this.stopping = true;
    if (this.state !== "off") this.device.stop();
    return this.finished;
  }

  private get control(): Int32Array {
    return this.device.memory.control;
  }

  /** A press in web mode counts only if the device was already on its way to sleep. */
  private forgetPress(): void {
    Atomics.store(this.control, Control.PRESS, 0);
  }

  private async live(): Promise<void> {
    const { cause = WakeCause.POWER_ON, button = cause === WakeCause.POWER_ON } = this.options;
    for (let start = { cause, button }; !this.stopping;) {
      const end = await this.wake(start);
      this.options.onRest?.();
      if (end === "restart") this.enter("starting");
      else if (!this.stopping)
        await this.sleep(end === "stopped" ? Infinity : (this.options.wakeEveryMs ?? 250));
      start = end === "restart" ? { cause: WakeCause.RESTART, button: false } : this.nextStart();
    }
  }

  private async wake(start: Start): Promise<Ending> {
    const board = { ...this.device.board, AP_ADDRESS: LOOPBACK_ADDRESS, HTTP_PORT: this.port };
    const realTime = start.cause !== WakeCause.TIMER;
    const end = await this.device.perform(
      { ...start, board, realTime, record: true },
      { clients: this.web, listener: this.dns, note: (event) => this.observe(event) },
    );
    if (this.state === "web" && performance.now() - this.pressedAtMs > PRESS_LASTS_MS) this.forgetPress();
    this.led = false;
    this.accessPoint = this.mdns = undefined;
    return end;
  }

  private async sleep(ms: number): Promise<void> {
    const roused = (): boolean => this.stopping || Atomics.load(this.control, Control.PRESS) !== 0;
    if (!roused()) this.enter("scanning");
    await this.device.waiter.until(roused, ms);
  }

  /** A chip that BOOT cannot wake is reset with the button held, as its owner would do. */
  private nextStart(): Start {
    if (!Atomics.exchange(this.control, Control.PRESS, 0)) return TIMER;
    this.enter("starting");
    if (this.device.board.BUTTON_WAKES) return { cause: WakeCause.BUTTON, button: false };
    this.device.powerCycle();
    return { cause: WakeCause.POWER_ON, button: true };
  }

  private enter(state: LiveState): void {
    if (state === this.state) return;
    this.state = state;
    this.web.setReachable(state === "starting" || state === "web");
    this.options.onState?.(state);
    this.changes.emit("state");
  }

  private observe(event: Event): void {
    if (event.type === "led") this.led = event.on;
    if (event.type === "accessPoint" || event.type === "mdns") this[event.type] = event.name || undefined;
  }
}

/** Powers a device on, and resolves once it serves its page or has gone to sleep. */
export async function startLive(device: Device, options: LiveOptions = {}): Promise<Live> {
  const dns = await bindUdp(options.dnsPort ?? 0);
  const live = new Live(device, options, dns);
  await live.start();
  return live;
}
