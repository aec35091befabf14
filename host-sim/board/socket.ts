import { Status } from "../../protocol/host-calls.ts";
import { Duration } from "../energy/model.ts";
import type { Network } from "../world/world.ts";
import type { Context } from "./context.ts";
import type { Peer } from "./peers.ts";

export interface Socket {
  readonly peer: Peer;
  send(bytes: Uint8Array, timeoutMs: number): number;
  receive(room: Uint8Array, timeoutMs: number): number;
}

const SEGMENT_BYTES = 1460;

function timeOut({ time }: Context, timeoutMs: number): number {
  time.pass(timeoutMs * 1000);
  return Status.TIMEOUT;
}

export class DatagramSocket implements Socket {
  constructor(
    private readonly context: Context,
    readonly peer: Peer,
    private readonly delayUs: number,
  ) {}

  send(bytes: Uint8Array): number {
    this.peer.send(bytes);
    this.context.meter.bytesSent += bytes.length;
    this.context.time.spend("transfer", bytes.length * Duration.TRANSFER_PER_BYTE + this.delayUs);
    return bytes.length;
  }

  receive(room: Uint8Array, timeoutMs: number): number {
    const datagram = this.peer.receive(timeoutMs);
    if (typeof datagram === "number") return timeOut(this.context, timeoutMs);
    room.set(datagram.subarray(0, room.length));
    this.context.meter.bytesReceived += datagram.length;
    return Math.min(room.length, datagram.length);
  }
}

/**
 * A TCP or TLS connection. Its time depends on the bytes alone, never on how a real socket splits them:
 * an answer starts a round trip after the last send, and each segment is charged when its first byte is read.
 */
export class StreamSocket implements Socket {
  private sent = 0;
  private received = 0;
  private arrived: Uint8Array = new Uint8Array();
  private answerDueUs = 0;
  private closed = false;

  constructor(
    private readonly context: Context,
    readonly peer: Peer,
    private readonly trouble: Network["sockets"],
  ) {}

  send(bytes: Uint8Array, timeoutMs: number): number {
    const { trickle, stall_after_sent, drop_after_sent } = this.trouble;
    const { meter, time } = this.context;
    if (this.dropped()) return Status.CLOSED;
    if (this.sent >= stall_after_sent) return timeOut(this.context, timeoutMs);
    const allowed = Math.min(stall_after_sent, drop_after_sent) - this.sent;
    const count = Math.min(bytes.length, trickle, 4 * SEGMENT_BYTES, allowed);
    this.peer.send(bytes.subarray(0, count));
    this.sent += count;
    meter.bytesSent += count;
    time.spend("transfer", count * Duration.TRANSFER_PER_BYTE);
    this.answerDueUs = time.nowUs + Duration.ROUND_TRIP;
    return count;
  }

  receive(room: Uint8Array, timeoutMs: number): number {
    const { time } = this.context;
    if (this.dropped()) return Status.CLOSED;
    const earlyUs = this.answerDueUs - time.nowUs;
    const stalled = this.received >= this.trouble.stall_after_received;
    if (stalled || earlyUs > timeoutMs * 1000) return timeOut(this.context, timeoutMs);
    time.spend("transfer", earlyUs);
    if (this.arrived.length === 0) {
      const answer = this.peer.receive(timeoutMs);
      if (answer === Status.TIMEOUT) return timeOut(this.context, timeoutMs);
      this.closed = typeof answer === "number";
      if (typeof answer === "number") return answer;
      this.arrived = answer;
    }
    return this.deliver(room);
  }

  private deliver(room: Uint8Array): number {
    const { trickle, stall_after_received, drop_after_received } = this.trouble;
    const segment = Math.min(SEGMENT_BYTES, trickle);
    const offset = this.received % segment;
    const allowed = Math.min(stall_after_received, drop_after_received) - this.received;
    const count = Math.min(room.length, this.arrived.length, segment - offset, allowed);
    // The first segment is part of the round trip, as it mostly holds only a short answer.
    if (offset === 0 && this.received > 0)
      this.context.time.spend("transfer", segment * Duration.TRANSFER_PER_BYTE);
    room.set(this.arrived.subarray(0, count));
    this.arrived = this.arrived.subarray(count);
    this.received += count;
    this.context.meter.bytesReceived += count;
    return count;
  }

  private dropped(): boolean {
    const { drop_after_sent, drop_after_received } = this.trouble;
    return this.closed || this.sent >= drop_after_sent || this.received >= drop_after_received;
  }
}
