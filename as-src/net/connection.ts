import { Bytes } from "../base/bytes";
import { Status, Transport } from "../generated/constants";
import * as host from "../generated/host";
import { Url } from "./url";

// A module's one client connection, buffered both ways. The first error sticks until the next `connect`,
// so that a writer need only look at the end.

/** The longest that a peer may keep us waiting for one step. */
export const PATIENCE_MS = 8000;

let socket: i32 = -1;
let error: i32 = Status.CLOSED;
let limitMs: i32 = i32.MAX_VALUE;
let readAt = 0;
const incoming = Bytes.reserve(256);
const unsent = Bytes.reserve(0);

function sendSome(): void {
  const wait = waitMs();
  const sent = wait > 0 ? host.netSend(socket, unsent, wait) : Status.TIMEOUT;
  if (sent < 0) error = sent;
  else unsent.skip(sent);
}

function send(bytes: Bytes): void {
  unsent.view(bytes, 0, bytes.length);
  while (unsent.length && !error) sendSome();
}

/** What is written here goes to the peer. `readByte` flushes it. */
export const outgoing = Bytes.stream(1024, send);

/** From this uptime on, everything fails with TIMEOUT, however lively the peer. */
export function limitConnections(uptimeMs: i32): void {
  limitMs = uptimeMs;
}

function waitMs(): i32 {
  return min(PATIENCE_MS, limitMs - host.uptimeMs());
}

/** 0, or the Status that ended the connection. */
export function connectionError(): i32 {
  return error;
}

/** Closes any earlier connection and opens one. An empty `ca` trusts the bundle. Returns a Status. */
export function connect(url: Url, ca: Bytes): i32 {
  disconnect();
  const wait = waitMs();
  const transport = url.secure ? Transport.TLS : Transport.TCP;
  socket = wait > 0 ? host.netOpen(transport, url.host, url.port, ca, wait) : Status.TIMEOUT;
  return (error = min(socket, 0));
}

export function disconnect(): void {
  if (socket >= 0) host.netClose(socket);
  socket = -1;
  error = Status.CLOSED;
  readAt = 0;
  incoming.clear();
  outgoing.clear();
}

/** Leaves the socket open for the next module, and returns it. `unread` gets what was received but not read. */
export function releaseConnection(unread: Bytes): i32 {
  unread.clear().appendRange(incoming, readAt, incoming.length);
  const released = socket;
  socket = -1;
  disconnect();
  return released;
}

/** The next byte, or a Status. */
export function readByte(): i32 {
  if (readAt < incoming.length) return incoming.at(readAt++);
  outgoing.flush();
  if (error) return error;
  const wait = waitMs();
  const received = wait > 0 ? host.netRecv(socket, incoming, wait) : Status.TIMEOUT;
  if (received <= 0) return (error = received ? received : Status.CLOSED);
  readAt = 1;
  return incoming.at(0);
}
