import { isIP } from "node:net";
import { Limit, Status, Transport } from "../../protocol/host-calls.ts";
import { Duration } from "../energy/model.ts";
import { loopbackAddress, routed, type Address } from "../network/routes.ts";
import type { Network } from "../world/world.ts";
import { textOf, type Calls, type Context } from "./context.ts";
import type { Target } from "./job.ts";
import { probeServer, RealPeer, SILENT, timeServer, type Peer } from "./peers.ts";
import { DatagramSocket, StreamSocket, type Socket } from "./socket.ts";
import type { Wifi } from "./wifi.ts";

const DEFAULT_PATIENCE_MS = 3000;
const NTP_PORT = 123;
/** Public probes are named for their status, as in `/generate_204`. */
const PROBE_PATH = /204/;

/** Host calls for sockets, and the rules for what a network reaches. */
export class Net {
  /** A socket that connects belongs to the link that it was opened on. */
  private readonly open = new Map<number, { socket: Socket; link?: unknown }>();
  /** The DNS answers of this wake. A name stands for itself unless a network's own server gave an address. */
  private readonly names = new Map<string, string>();

  constructor(
    private readonly context: Context,
    private readonly wifi: Wifi,
  ) {}

  endWake(): void {
    for (const id of this.open.keys()) this.close(id);
    this.names.clear();
  }

  calls(): Calls<"net_"> {
    return {
      net_open: (transport, name, port, ca, timeoutMs) => {
        const host = textOf(name).toLowerCase();
        const id = this.add((free) =>
          this.connect(free, { transport, host, port, name: host, ca: textOf(ca) }, timeoutMs),
        );
        this.context.note({ type: "connection", transport, host, port, status: Math.min(id, Status.OK) });
        return id;
      },
      net_forget_names: () => {
        this.names.clear();
        return Status.OK;
      },
      net_listen: () => this.add((id) => this.listen(id)),
      net_send: (id, bytes, timeoutMs) => this.use(id, bytes, (socket) => socket.send(bytes, timeoutMs)),
      net_recv: (id, room, timeoutMs) => {
        for (const { socket } of this.open.values()) socket.peer.flush?.();
        return this.use(id, room, (socket) => socket.receive(room, timeoutMs));
      },
      net_close: (id) => this.close(id),
    };
  }

  private add(create: (id: number) => { socket: Socket; link?: unknown } | number): number {
    let id = 0;
    while (this.open.has(id)) id++;
    const entry = id < Limit.SOCKETS ? create(id) : Status.NO_SPACE;
    if (typeof entry === "number") return entry;
    this.open.set(id, entry);
    return id;
  }

  private use(id: number, bytes: Uint8Array, action: (socket: Socket) => number): number {
    const entry = this.open.get(id);
    if (!entry || bytes.length === 0) return Status.INVALID;
    return entry.link && entry.link !== this.wifi.link ? Status.CLOSED : action(entry.socket);
  }

  private close(id: number): number {
    this.open.get(id)?.socket.peer.close?.();
    return this.open.delete(id) ? Status.OK : Status.INVALID;
  }

  private listen(id: number): { socket: Socket } {
    const { context } = this;
    if (context.job.realTime) context.bridge.tell("listen", id);
    return {
      socket: new DatagramSocket(context, context.job.realTime ? new RealPeer(context, id, true) : SILENT, 0),
    };
  }

  private connect(id: number, target: Target, timeoutMs: number): { socket: Socket; link: unknown } | number {
    const { context } = this;
    const { link } = this.wifi;
    const { transport, host, port } = target;
    const known = Object.values<number>(Transport).includes(transport);
    if (!known || !host || port < 1 || port > 65_535) return Status.INVALID;
    if (!link) return isIP(host) ? Status.REFUSED : Status.NOT_FOUND;
    context.meter.connections++;
    const address = this.names.get(host) ?? this.lookUp(link.network, host);
    if (transport !== Transport.UDP) context.time.spend("transfer", Duration.ROUND_TRIP);
    const peer = this.reach(id, link.network, { ...target, host: address }, timeoutMs);
    if (peer !== Status.NOT_FOUND) this.names.set(host, address);
    if (typeof peer === "number") return peer;
    if (transport === Transport.UDP)
      return { socket: new DatagramSocket(context, peer, Duration.ROUND_TRIP), link };
    return { socket: new StreamSocket(context, peer, link.network.sockets), link };
  }

  private lookUp({ dns }: Network, name: string): string {
    if (isIP(name)) return name;
    this.context.time.spend("transfer", Duration.ROUND_TRIP);
    return (dns && this.context.bridge.ask("lookUp", dns, name)) ?? name;
  }

  private reach(id: number, network: Network, target: Target, timeoutMs: number): Peer | number {
    const { job } = this.context;
    const dial = (address: Address, patienceMs?: number): Peer | number =>
      this.dial(id, { ...target, ...address }, timeoutMs, patienceMs);
    const local = loopbackAddress(target.host);
    const direct = network.online && local ? { host: local, port: target.port } : undefined;
    const address = routed(network.routes, target) ?? direct;
    if (address) return dial(address, job.patienceMs ?? (job.realTime ? undefined : DEFAULT_PATIENCE_MS));
    if (!network.online) return this.silence(target, timeoutMs);
    const standIn = this.standIn(network, target);
    if (standIn || network.real) return standIn ?? dial(target);
    return isIP(target.host) ? this.silence(target, timeoutMs) : Status.NOT_FOUND;
  }

  /** Nothing answers: not the host, or for a name not even DNS. */
  private silence({ transport, host }: Target, timeoutMs: number): Peer | number {
    if (isIP(host) && transport === Transport.UDP) return SILENT;
    this.context.time.pass(timeoutMs * 1000);
    return isIP(host) ? Status.TIMEOUT : Status.NOT_FOUND;
  }

  /** The two services of the internet that the simulator plays itself. */
  private standIn(network: Network, { transport, host, port }: Target): Peer | undefined {
    const { context } = this;
    if (transport === Transport.UDP && port === NTP_PORT) return network.ntp ? timeServer(context) : SILENT;
    if (transport !== Transport.TCP) return undefined;
    const probe = URL.parse(context.job.probeUrl ?? "");
    if (probe?.hostname === host && Number(probe.port || 80) === port)
      return probeServer(context, () => true);
    return port === 80 && !network.real ? probeServer(context, (path) => PROBE_PATH.test(path)) : undefined;
  }

  private dial(id: number, target: Target, timeoutMs: number, patienceMs?: number): Peer | number {
    const { bridge, time } = this.context;
    const tlsUs = target.transport === Transport.TLS ? Duration.TLS_HANDSHAKE : 0;
    const status = bridge.ask("connect", id, target, patienceMs ?? timeoutMs);
    if (status === Status.TIMEOUT) time.pass(timeoutMs * 1000);
    if (status === Status.OK || status === Status.UNTRUSTED) time.spend("tls", tlsUs);
    return status === Status.OK
      ? new RealPeer(this.context, id, target.transport === Transport.UDP, patienceMs)
      : status;
  }
}
