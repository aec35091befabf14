import { createSocket, type RemoteInfo, type Socket as UdpSocket } from "node:dgram";
import { connect, isIP, type Socket } from "node:net";
import { checkServerIdentity, connect as connectTls } from "node:tls";
import { Status, Transport } from "../../protocol/host-calls.ts";
import type { Target } from "../board/job.ts";
import type { Waiter } from "../waiter.ts";

/** How long a closed connection waits for its peer to read the last bytes and hang up too. */
const LINGER_MS = 500;
const MAX_QUEUED_DATAGRAMS = 16;

interface Connection {
  /** The result of connecting, once it is known. */
  status?: number;
  /** What there is to receive now, if anything. */
  take(): Uint8Array | number | undefined;
  send(bytes: Uint8Array): void;
  close(): Promise<void>;
}

function failure(error: NodeJS.ErrnoException, reached: boolean): number {
  if (reached) return Status.UNTRUSTED;
  return error.syscall === "getaddrinfo" ? Status.NOT_FOUND : Status.REFUSED;
}

/** The certificate must name the host that the device asked for, wherever a route leads. */
function dialTls({ host, port, name, ca }: Target, trust?: string): Socket {
  return connectTls({
    host,
    port,
    ca: ca || trust,
    servername: isIP(name) ? undefined : name,
    rejectUnauthorized: true,
    checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
  });
}

function openStream(target: Target, poke: () => void, trust?: string): Connection {
  const secure = target.transport === Transport.TLS;
  const socket = secure ? dialTls(target, trust) : connect(target.port, target.host);
  const chunks: Buffer[] = [];
  let reached = false;
  const closed = new Promise<void>((resolve) => socket.on("close", () => resolve()));
  const connection: Connection = {
    take() {
      socket.resume();
      if (chunks.length > 0) return Buffer.concat(chunks.splice(0));
      return socket.closed || socket.readableEnded ? Status.CLOSED : undefined;
    },
    send: (bytes) => void socket.write(bytes),
    close() {
      const timer = setTimeout(() => socket.destroy(), connection.status === Status.OK ? LINGER_MS : 0);
      socket.end();
      return closed.then(() => clearTimeout(timer));
    },
  };
  socket.setNoDelay();
  socket.on("connect", () => (reached = true));
  socket.on(secure ? "secureConnect" : "connect", () => (connection.status = Status.OK));
  socket.on("error", (error) => (connection.status ??= failure(error, reached)));
  // Pausing holds back a server that sends faster than the device reads.
  socket.on("data", (chunk: Buffer) => chunks.push(chunk) >= 64 && socket.pause());
  for (const event of ["connect", "secureConnect", "data", "end", "close"]) socket.on(event, poke);
  return connection;
}

function openDatagrams({ host, port }: Target, poke: () => void): Connection {
  const socket = createSocket(isIP(host) === 6 ? "udp6" : "udp4");
  const queue: (Uint8Array | number)[] = [];
  const connection: Connection = {
    take: () => queue.shift(),
    send: (bytes) => socket.send(bytes),
    close: () => new Promise((resolve) => setImmediate(() => socket.close(resolve))),
  };
  socket.on("connect", () => (connection.status = Status.OK));
  socket.on("message", (message) => queue.length < MAX_QUEUED_DATAGRAMS && queue.push(message));
  socket.on("error", (error) => {
    // The port is closed, so there is no need to wait for silence.
    if (connection.status === Status.OK) queue.push(Status.TIMEOUT);
    connection.status ??= failure(error, false);
  });
  for (const event of ["connect", "message", "error"]) socket.on(event, poke);
  socket.connect(port, host);
  return connection;
}

function answerOn(socket: UdpSocket, poke: () => void): Connection {
  const queue: [Buffer, RemoteInfo][] = [];
  let sender: RemoteInfo | undefined;
  const onMessage = (message: Buffer, from: RemoteInfo): void => {
    if (queue.length < MAX_QUEUED_DATAGRAMS) queue.push([message, from]);
    poke();
  };
  socket.on("message", onMessage);
  return {
    take() {
      const [message, from = sender] = queue.shift() ?? [];
      sender = from;
      return message;
    },
    send: (bytes) => sender && socket.send(bytes, sender.port, sender.address, () => {}),
    close: async () => void socket.off("message", onMessage),
  };
}

/** The real sockets behind a device's own. */
export class Connections {
  private readonly open = new Map<number, Connection>();
  private readonly closing = new Set<Promise<void>>();

  /** `trust` is PEM text that replaces Node's root certificates. */
  constructor(
    private readonly waiter: Waiter,
    private readonly trust?: string,
  ) {}

  async connect(id: number, target: Target, waitMs: number): Promise<number> {
    const { poke } = this.waiter;
    const udp = target.transport === Transport.UDP;
    const connection = udp ? openDatagrams(target, poke) : openStream(target, poke, this.trust);
    this.add(id, connection);
    await this.waiter.until(() => connection.status !== undefined, waitMs);
    if (connection.status !== Status.OK) this.close(id);
    return connection.status ?? Status.TIMEOUT;
  }

  listen(id: number, socket: UdpSocket): void {
    this.add(id, answerOn(socket, this.waiter.poke));
  }

  send(id: number, bytes: Uint8Array): void {
    this.open.get(id)?.send(bytes);
  }

  async receive(id: number, waitMs: number): Promise<Uint8Array | number> {
    let taken: Uint8Array | number | undefined;
    await this.waiter.until(() => (taken = this.open.get(id)?.take()) !== undefined, waitMs);
    return taken ?? Status.TIMEOUT;
  }

  close(id: number): void {
    const closed = this.open.get(id)?.close();
    this.open.delete(id);
    if (!closed) return;
    this.closing.add(closed);
    void closed.then(() => this.closing.delete(closed));
  }

  /** Resolves when all that was sent has left. */
  async closeAll(): Promise<void> {
    for (const id of this.open.keys()) this.close(id);
    await Promise.all(this.closing);
  }

  /** A wake that ended in a fault may have left the number in use. */
  private add(id: number, connection: Connection): void {
    this.close(id);
    this.open.set(id, connection);
  }
}
