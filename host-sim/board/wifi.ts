import { ApField, Status } from "../../protocol/host-calls.ts";
import { authCode, bssidText } from "../../protocol/scan.ts";
import { Duration } from "../energy/model.ts";
import { recordsOf, scanAt } from "../world/airwaves.ts";
import type { Network } from "../world/world.ts";
import { fill, textOf, type Calls, type Context } from "./context.ts";

const CHANNELS = Array.from({ length: 14 }, (_, n) => n + 1);
const MAX_DWELL_MS = 1500;
/** From this channel up the chip may only listen, so the firmware waits for at least one beacon. */
const FIRST_PASSIVE_CHANNEL = 12;
const MIN_PASSIVE_DWELL_MS = 110;
const LOOPBACK = Uint8Array.of(127, 0, 0, 1);
const NOTHING = new Uint8Array();

/** An access point whose channel was not recorded is heard on channel 1. */
const channelOf = (record: Uint8Array): number => record[ApField.CHANNEL] || 1;
const bssidOf = (record: Uint8Array): Uint8Array => record.subarray(ApField.BSSID, ApField.BSSID + 6);
const ssidOf = (record: Uint8Array): Uint8Array =>
  record.subarray(ApField.SSID, ApField.SSID + record[ApField.SSID_LENGTH]!);
const same = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;

interface Attempt {
  ssid: Uint8Array;
  password: string;
  bssid: Uint8Array;
  channel: number;
  timeoutUs: number;
}

/** Host calls for the radio. */
export class Wifi {
  /** A new object at each join, by which a socket knows that its own link is gone. */
  link?: { network: Network };
  private unread: Uint8Array[] = [];

  constructor(private readonly context: Context) {}

  startWake(): void {
    const { job, registers } = this.context;
    const network = job.world.networks.find(({ ssid }) => ssid === job.service?.join);
    this.link = network && { network };
    this.unread = [];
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
        const status = this.join({
          ssid,
          password: textOf(key),
          bssid,
          channel,
          timeoutUs: timeoutMs * 1000,
        });
        context.note({ type: "join", ssid: textOf(ssid), bssid: bssidText(bssid), channel, status });
        return status;
      },
      wifi_address: (room) => fill(room, this.link && LOOPBACK),
      wifi_leave: () => {
        this.link = undefined;
        return Status.OK;
      },
      wifi_seek: () => 0,
      wifi_power: () => Status.OK,
      wifi_stop: () => {
        this.link = undefined;
        this.unread = [];
        context.registers.radioOn = 0;
        return Status.OK;
      },
      wifi_ap: (ssid) => {
        this.start();
        context.note({ type: "accessPoint", name: textOf(ssid) });
        return Status.OK;
      },
      mdns: (name) => {
        context.note({ type: "mdns", name: textOf(name) });
        return Status.OK;
      },
    };
  }

  private start(): void {
    const { registers, meter, time } = this.context;
    if (registers.radioOn) return;
    registers.radioOn = 1;
    meter.wifiStarts++;
    time.spend("wifiStart", Duration.WIFI_START);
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

  private scan(mask: number, dwellMs: number): number {
    const channels = CHANNELS.filter((channel) => mask & (1 << channel));
    if (channels.length === 0 || dwellMs < 1 || dwellMs > MAX_DWELL_MS) return Status.INVALID;
    this.start();
    this.context.meter.scans++;
    for (const channel of channels) {
      const passive = channel >= FIRST_PASSIVE_CHANNEL;
      this.context.time.spend("scan", 1000 * Math.max(dwellMs, passive ? MIN_PASSIVE_DWELL_MS : 0));
    }
    this.unread = this.inRange().filter((record) => channels.includes(channelOf(record)));
    this.context.note({ type: "scan", channels, dwellMs, heard: this.unread.length });
    return this.unread.length;
  }

  private join({ ssid, password, bssid, channel, timeoutUs }: Attempt): number {
    const { job, meter, time } = this.context;
    this.start();
    this.link = undefined;
    this.unread = [];
    meter.joins++;
    const record = this.inRange().find(
      (ap) =>
        same(ssidOf(ap), ssid) &&
        (bssid.length === 0 || same(bssidOf(ap), bssid)) &&
        (channel === 0 || channelOf(ap) === channel),
    );
    const network = job.world.networks.find((candidate) => candidate.ssid === textOf(ssid));
    const joinUs = bssid.length > 0 && channel > 0 ? Duration.JOIN_KNOWN : Duration.JOIN_SEARCHING;
    const open = record?.[ApField.AUTH] === authCode("OPEN");
    const silent = record && (network ? network.fails === "timeout" : open);
    if (silent || joinUs > timeoutUs) {
      time.spend("join", timeoutUs);
      return Status.TIMEOUT;
    }
    time.spend("join", joinUs);
    if (!record) return Status.NOT_FOUND;
    // Given a password, the firmware will not join an open network of that name.
    const admitted = network?.password ? network.password === password : !(open && password);
    if (!network || !admitted) return Status.REFUSED;
    if (network.fails === "dhcp" || joinUs + Duration.DHCP > timeoutUs) {
      time.spend("dhcp", timeoutUs - joinUs);
      return Status.NO_ADDRESS;
    }
    time.spend("dhcp", Duration.DHCP);
    this.link = { network };
    return Status.OK;
  }
}
