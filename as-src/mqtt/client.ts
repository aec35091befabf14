import { Bytes } from "../base/bytes";
import { Status } from "../generated/constants";
import { disconnect, outgoing, readByte } from "../net/connection";
import { Packet, putConnect, putPublishHead, readAck } from "./packets";

let packetId = 0;
let measured = 0;

function count(bytes: Bytes): void {
  measured += bytes.length;
}

const counter = Bytes.stream(1536, count);

/** Starts a session on the open connection. Returns 0, the broker's refusal code, or a Status. */
export function startSession(clientId: Bytes, user: Bytes, password: Bytes): i32 {
  putConnect(outgoing, clientId, user, password);
  const ack = readAck(Packet.CONNACK, readByte);
  return ack < 0 ? ack : min(ack & 0xff, 127);
}

/**
 * Publishes at QoS 1 and waits for the acknowledgement. A payload that is too long to hold in memory is
 * written twice, to measure and to send it. Returns a Status.
 */
export function publish(topic: Bytes, retained: bool, write: (out: Bytes) => Bytes): i32 {
  measured = 0;
  write(counter.clear());
  packetId = (packetId % 0xffff) + 1;
  putPublishHead(outgoing, topic, packetId, retained, measured + counter.length);
  if (measured) write(outgoing);
  else outgoing.append(counter);
  const ack = readAck(Packet.PUBACK, readByte);
  if (ack < 0) return ack;
  return ack == packetId ? Status.OK : Status.INVALID;
}

export function endSession(): void {
  outgoing.put(Packet.DISCONNECT).put(0).flush();
  disconnect();
}
