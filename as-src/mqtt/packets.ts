import { Bytes } from "../base/bytes";
import { putVarint } from "../base/numbers";
import { Status } from "../generated/constants";

// The part of MQTT 3.1.1 that a publisher needs. It knows nothing of sockets.

export const enum Packet {
  CONNECT = 0x10,
  CONNACK = 0x20,
  PUBLISH_QOS_1 = 0x32,
  PUBACK = 0x40,
  DISCONNECT = 0xe0,
}

const enum Flag {
  CLEAN_SESSION = 0x02,
  PASSWORD = 0x40,
  USER = 0x80,
}

const LEVEL = 4;
const KEEP_ALIVE_SECONDS = 120;

function putField(out: Bytes, field: Bytes): Bytes {
  return out.putBigEndian(field.length, 2).append(field);
}

function optionalBytes(field: Bytes): i32 {
  return field.length ? 2 + field.length : 0;
}

function putConnectHead(out: Bytes, payloadBytes: i32, flags: i32): void {
  putVarint(out.put(Packet.CONNECT), 10 + payloadBytes)
    .putBigEndian(4, 2)
    .text("MQTT")
    .put(LEVEL);
  out.put(flags | Flag.CLEAN_SESSION).putBigEndian(KEEP_ALIVE_SECONDS, 2);
}

/** A password counts only with a user, as the protocol demands. */
export function putConnect(out: Bytes, clientId: Bytes, user: Bytes, password: Bytes): void {
  const userBytes = optionalBytes(user);
  const passwordBytes = userBytes ? optionalBytes(password) : 0;
  const flags = (userBytes ? Flag.USER : 0) | (passwordBytes ? Flag.PASSWORD : 0);
  putConnectHead(out, 2 + clientId.length + userBytes + passwordBytes, flags);
  putField(out, clientId);
  if (userBytes) putField(out, user);
  if (passwordBytes) putField(out, password);
}

/** All of a PUBLISH but its payload. */
export function putPublishHead(
  out: Bytes,
  topic: Bytes,
  packetId: i32,
  retained: bool,
  payloadBytes: i32,
): void {
  putVarint(out.put(Packet.PUBLISH_QOS_1 | (<i32>retained)), 4 + topic.length + payloadBytes);
  putField(out, topic).putBigEndian(packetId, 2);
}

/**
 * Reads a CONNACK or a PUBACK and returns its two bytes as one number, or a Status. A client with a clean
 * session that never subscribes or pings is sent nothing else, so anything else is INVALID.
 */
export function readAck(type: i32, readByte: () => i32): i32 {
  let value = 0;
  for (let i = 0; i < 4; i++) {
    const byte = readByte();
    if (byte < 0) return byte;
    if (i >= 2) value = (value << 8) | byte;
    else if (byte != (i ? 2 : type)) return Status.INVALID;
  }
  return value;
}
