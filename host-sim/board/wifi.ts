import { ApField, Limit, Status } from "../../protocol/host-calls.ts";
import { bssidText } from "../../protocol/scan.ts";
import { Duration } from "../energy/model.ts";
import { nextShare } from "../random.ts";
import { channelOf, isNamed, recordsOf, scanAt } from "../world/airwaves.ts";
import type { Network } from "../world/world.ts";
import { fill, textOf, type Calls, type Context } from "./context.ts";
import { FULL_POWER_DBM, honours, join, leaseOf, type Attempt } from "./joining.ts";
import { Halt } from "./timeline.ts";

const CHANNELS = Array.from({ length: 14 }, (_, n) => n + 1);
const MAX_DWELL_MS = 1500;
/** From this channel up the chip may only listen, so the firmware waits for at least one beacon. */
const FIRST_PASSIVE_CHANNEL = 12;
const MIN_PASSIVE_DWELL_MS = 110;
const LOOPBACK = Uint8Array.of(127, 0, 0, 1);
const NOTHING = new Uint8Array();

/** An access point that does not answer the probe is heard only by its beacon, which comes this often. */
const BEACON_MS = 100;
const UNANSWERED_PROBES = 0.3;

export const BROWN_OUT = new Halt("restart", "brown-out");

/** Host calls for the radio. */
export class Wifi {
  /** A new object at each join, by which a socket knows that its own link is gone. */
  link?: { network: Network; lease?: Buffer };
  private unread: Uint8Array[] = [];
  private dbm = FULL_POWER_DBM;
  private reused?: Buffer;

  constructor(private readonly context: Context) {}

  startWake(): void {
    const { job, registers } = this.context;
    const network = job.world.networks.find(({ ssid }) => ssid === job.service?.join);
    this.link = network && { network };
    this.unread = [];
    this.dbm = FULL_POWER_DBM;
    this.reused = undefined;
    registers.radioOn = Number(network !== undefined);
  }

  calls(): Calls<"wifi_" | "mdns"> {
    const { context } = this;
    return {
      wifi_scan: (channels, dwellMs) => this.scan(channels, dwellMs),
      wifi_scan_next: (room) => {
        const length = fill(room, this.unread[0] ?? NOTHING);
        if (length > 0) this.unread.shift();
        return length;
      },
      wifi_join: (ssid, key, bssid, channel, timeoutMs) => {
        if (ssid.length > 32 || key.length > 64 || ![0, 6].includes(bssid.length)) return Status.INVALID;
        const { dbm, reused: lease } = this;
        this.reused = undefined;
        const status = this.join({ ssid, password: textOf(key), bssid, channel, dbm, timeoutMs, lease });
        context.note({ type: "join", ssid: textOf(ssid), bssid: bssidText(bssid), channel, dbm, status });
        return status;
      },
      wifi_lease: (room) => fill(room, this.link?.lease),
      wifi_reuse: (lease) => {
        if (lease.length !== Limit.LEASE_BYTES) return Status.INVALID;
        this.reused = Buffer.from(lease);
        return Status.OK;
      },
      wifi_address: (room) => {
        const ssid = Buffer.from(this.link?.network.ssid ?? "");
        if (context.job.realTime && !this.inRange().some((ap) => isNamed(ap, ssid))) this.link = undefined;
        return fill(room, this.link && LOOPBACK);
      },
      wifi_leave: () => {
        this.link = undefined;
        return Status.OK;
      },
      wifi_seek: (ssid, channels, dwellMs) =>
        ssid.length === 0 || ssid.length > 32 ? Status.INVALID : this.scan(channels, dwellMs, ssid),
      wifi_power: (dbm) => {
        if (dbm < 2 || dbm > FULL_POWER_DBM) return Status.INVALID;
        this.dbm = dbm;
        return Status.OK;
      },
      wifi_stop: () => {
        this.link = undefined;
        this.unread = [];
        context.registers.radioOn = 0;
        return Status.OK;
      },
      wifi_ap: (ssid) => {
        if (ssid.length > 0) this.transmit();
        context.note({ type: "accessPoint", name: textOf(ssid) });
        return Status.OK;
      },
      mdns: (name) => {
        context.note({ type: "mdns", name: textOf(name) });
        return Status.OK;
      },
    };
  }

  /** Starts the radio if need be. A weak supply gives way at the first frame. */
  private transmit(): void {
    const { job, registers, meter, time } = this.context;
    if (!registers.radioOn) {
      registers.radioOn = 1;
      meter.wifiStarts++;
      time.spend("wifiStart", Duration.WIFI_START);
    }
    if (this.dbm > (job.world.brown_out_above_dbm ?? Infinity)) throw BROWN_OUT;
  }

  private inRange(): Uint8Array[] {
    const { job, registers } = this.context;
    const { airwaves, pace } = job.world;
    const moment = (job.realTime ? registers.worldUs : registers.wakeStartUs) / 1e6;
    return recordsOf(
      airwaves,
      pace === "step" ? Math.max(0, registers.scansUsed - 1) : scanAt(airwaves, moment),
    );
  }

  private scan(mask: number, dwellMs: number, sought?: Uint8Array): number {
    const channels = CHANNELS.filter((channel) => mask & (1 << channel));
    if (channels.length === 0 || dwellMs < 1 || dwellMs > MAX_DWELL_MS) return Status.INVALID;
    this.transmit();
    this.context.meter.scans++;
    for (const channel of channels) {
      const passive = channel >= FIRST_PASSIVE_CHANNEL;
      this.context.time.spend("scan", 1000 * Math.max(dwellMs, passive ? MIN_PASSIVE_DWELL_MS : 0));
    }
    const heard = this.inRange().filter(
      (ap) => channels.includes(channelOf(ap)) && !this.misses(ap, dwellMs),
    );
    this.unread = sought ? heard.filter((ap) => isNamed(ap, sought)) : this.withoutHiddenNames(heard);
    const scan = { channels, dwellMs, heard: this.unread.length, ...(sought && { ssid: textOf(sought) }) };
    this.context.note({ type: "scan", ...scan });
    return this.unread.length;
  }

  private misses(ap: Uint8Array, dwellMs: number): boolean {
    if (dwellMs >= BEACON_MS || channelOf(ap) >= FIRST_PASSIVE_CHANNEL) return false;
    return nextShare(this.context.job.memory.random) < UNANSWERED_PROBES * (1 - dwellMs / BEACON_MS);
  }

  private withoutHiddenNames(aps: Uint8Array[]): Uint8Array[] {
    const names = this.context.job.world.networks.flatMap(({ hidden, ssid }) =>
      hidden ? Buffer.from(ssid) : [],
    );
    return aps.map((ap) =>
      names.some((name) => isNamed(ap, name)) ? Uint8Array.from(ap).fill(0, ApField.SSID_LENGTH) : ap,
    );
  }

  private join(attempt: Attempt): number {
    const { job, meter, time } = this.context;
    this.transmit();
    this.link = undefined;
    this.unread = [];
    meter.joins++;
    const network = job.world.networks.find(({ ssid }) => ssid === textOf(attempt.ssid));
    const status = join(this.context, attempt, this.inRange(), network);
    if (status !== Status.OK || !network) return status;
    if (!attempt.lease) this.link = { network, lease: leaseOf(network, time.nowUs) };
    else if (honours(network, attempt.lease, time.nowUs)) this.link = { network };
    else this.link = { network: { ...network, online: false, routes: [], dns: undefined } };
    return status;
  }
}
