import { Status } from "../../protocol/host-calls.ts";
import { textOf, type Context } from "./context.ts";

/** The far end of a socket. */
export interface Peer {
  send(bytes: Uint8Array): void;
  /** What has arrived, or TIMEOUT or CLOSED. The caller charges the time-out. */
  receive(timeoutMs: number): Uint8Array | number;
  flush?(): void;
  close?(): void;
}

export const SILENT: Peer = { send() {}, receive: () => Status.TIMEOUT };

const NTP_PACKET_BYTES = 48;
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

export function timeServer({ time }: Context): Peer {
  let request: Uint8Array | undefined;
  return {
    send(bytes) {
      if (bytes.length >= NTP_PACKET_BYTES) request = bytes.slice();
    },
    receive() {
      if (!request) return Status.TIMEOUT;
      const reply = Buffer.alloc(NTP_PACKET_BYTES);
      // The client's version, server mode, stratum 2; its transmit time comes back as the origin.
      reply.set([(request[0]! & 0x38) | 4, 2]);
      reply.set(request.subarray(40, 48), 24);
      for (const offset of [16, 32, 40]) {
        reply.writeUInt32BE((Math.floor(time.nowUs / 1e6) + SECONDS_FROM_1900_TO_1970) >>> 0, offset);
        reply.writeUInt32BE(Math.floor(((time.nowUs % 1e6) / 1e6) * 2 ** 32), offset + 4);
      }
      request = undefined;
      return reply;
    },
  };
}

/** Answers a GET of a connectivity probe with 204, and hangs up on anything else. */
export function probeServer({ time }: Context, isProbe: (path: string) => boolean): Peer {
  let request = "";
  let answered = false;
  return {
    send(bytes) {
      request += textOf(bytes, "latin1");
    },
    receive() {
      if (!request.includes("\r\n\r\n")) return Status.TIMEOUT;
      const path = /^(?:GET|HEAD) (\S+) /.exec(request)?.[1];
      if (answered || !path || !isProbe(path)) return Status.CLOSED;
      answered = true;
      const date = new Date(time.nowUs / 1000).toUTCString();
      return Buffer.from(
        `HTTP/1.1 204 No Content\r\nDate: ${date}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n`,
      );
    },
  };
}

const SEND_BATCH_BYTES = 8192;

/**
 * A real socket on the other thread.
 *
 * With `patienceMs`, a server gets that much real time to answer, whatever the device's time-out, and the wait
 * takes no world time. So a busy machine cannot change a run. Without it, waits take the time that they take.
 */
export class RealPeer implements Peer {
  private unsent: Uint8Array[] = [];
  private unsentBytes = 0;
  /** Since the device last sent. */
  private waitedMs = 0;
  private silent = false;

  constructor(
    private readonly context: Context,
    private readonly id: number,
    private readonly datagrams: boolean,
    private readonly patienceMs?: number,
  ) {}

  send(bytes: Uint8Array): void {
    this.unsent.push(bytes.slice());
    this.unsentBytes += bytes.length;
    this.waitedMs = 0;
    this.silent = false;
    if (this.datagrams || this.context.job.realTime || this.unsentBytes >= SEND_BATCH_BYTES) this.flush();
  }

  flush(): void {
    if (this.unsent.length > 0) this.context.bridge.tell("send", this.id, Buffer.concat(this.unsent));
    this.unsent = [];
    this.unsentBytes = 0;
  }

  receive(timeoutMs: number): Uint8Array | number {
    if (this.silent) return Status.TIMEOUT;
    const started = performance.now();
    const answer = this.context.bridge.ask("receive", this.id, this.patienceMs ?? timeoutMs);
    const tookMs = performance.now() - started;
    if (answer === Status.TIMEOUT) {
      this.silent = this.patienceMs !== undefined;
      return answer;
    }
    // A server that drips bytes for ever must still use up the device's time.
    if (this.waitedMs >= (this.patienceMs ?? 0)) this.context.time.pass(tookMs * 1000);
    this.waitedMs += tookMs;
    return answer;
  }

  close(): void {
    this.flush();
    this.context.bridge.tell("close", this.id);
  }
}
