import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import mqttPacket, { type Packet } from "mqtt-packet";
import { packetLimit } from "./packet-limit.ts";
import { REASON, Refusal } from "./refusals.ts";

const LOGIN_WITHIN_MS = 30_000;
/** How long a peer may take to close its side. Cut off at once, it could lose the last answers. */
export const GOODBYE_MS = 1000;
const PROBE_AFTER_MS = 300_000;
/** What MQTT 3 says in place of a reason code when it refuses a login. */
const RETURN_CODES: Record<number, number> = {
  [REASON.version]: 1,
  [REASON.clientId]: 2,
  [REASON.unavailable]: 3,
  [REASON.quota]: 3,
  [REASON.login]: 4,
};

// Or it would first make a buffer for each of 65,536 numbers.
Object.assign(mqttPacket.writeToStream, { cacheNumbers: false });

/** One connection to the embedded broker, as packets. `stream` is the socket itself, or a WebSocket on it. */
export class Link {
  protocolVersion = 4;
  accepted = false;
  closed = false;
  onClose: (refusal?: Refusal) => void = () => undefined;
  #timer: NodeJS.Timeout | undefined;
  #drained: (() => void) | undefined;

  constructor(
    private readonly stream: Duplex,
    readonly socket: Socket,
    readonly address: string,
  ) {
    for (const event of ["drain", "error", "close"]) stream.on(event, () => this.#drained?.());
    socket.once("close", () => this.closed && clearTimeout(this.#timer));
    this.#expect(LOGIN_WITHIN_MS, "it did not log in in time");
  }

  get isWebSocket(): boolean {
    return this.stream !== this.socket;
  }

  /** Reads no faster than the packets are taken, and than the client reads the answers. */
  async *packets(): AsyncGenerator<Packet> {
    const exceeded = packetLimit();
    const parsed: (Packet | Error)[] = [];
    const parser = mqttPacket.parser();
    parser.on("packet", (packet) => parsed.push(packet)).on("error", (error) => parsed.push(error));
    for await (const chunk of this.stream.iterator({ destroyOnReturn: false })) {
      if (this.closed) continue;
      if (this.accepted) this.#timer?.refresh();
      const limit = exceeded(chunk);
      if (limit !== undefined) throw new Refusal(REASON.tooLarge, `its packet is over ${limit} bytes`);
      parser.parse(chunk);
      for (const packet of parsed.splice(0)) {
        if (packet instanceof Error) {
          const code = packet.message === "Invalid protocol version" ? REASON.version : REASON.malformed;
          throw new Refusal(code, `its packet is malformed: ${packet.message}`);
        }
        if (!this.closed) yield packet;
      }
      if (this.stream.writableNeedDrain) await new Promise<void>((resolve) => (this.#drained = resolve));
    }
  }

  /** The login is over. Without a keep-alive, only TCP can notice a peer that has vanished. */
  accept(keepAliveSeconds: number): void {
    this.accepted = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (keepAliveSeconds > 0) this.#expect(1500 * keepAliveSeconds, "it was silent past its keep-alive");
    else this.socket.setKeepAlive(true, PROBE_AFTER_MS);
  }

  encode(packet: Packet): Buffer {
    return mqttPacket.generate(packet, { protocolVersion: this.protocolVersion });
  }

  send(packet: Packet): void {
    if (!this.closed) this.write(this.encode(packet));
  }

  /** What is written in one go, such as the acknowledgements of a commit, leaves together. */
  write(bytes: Buffer, onLeft?: () => void): void {
    if (!this.stream.writableCorked) {
      this.stream.cork();
      process.nextTick(() => this.stream.uncork());
    }
    this.stream.write(bytes, onLeft);
  }

  /** Says why, as far as the protocol's version can. */
  close(refusal?: Refusal): void {
    if (this.closed) return;
    const { reasonCode = 0 } = refusal ?? {};
    const returnCode = RETURN_CODES[reasonCode];
    if (refusal && (this.protocolVersion === 5 || (returnCode && !this.accepted))) {
      if (this.accepted) this.send({ cmd: "disconnect", reasonCode });
      else this.send({ cmd: "connack", sessionPresent: false, reasonCode, returnCode });
    }
    this.closed = true;
    clearTimeout(this.#timer);
    if (!this.socket.destroyed) this.#timer = setTimeout(() => this.socket.destroy(), GOODBYE_MS).unref();
    this.stream.end().resume();
    this.onClose(refusal);
  }

  #expect(ms: number, cause: string): void {
    this.#timer = setTimeout(() => this.close(new Refusal(REASON.silent, cause)), ms);
  }
}
