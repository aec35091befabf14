import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { Limit, Status } from "../../protocol/host-calls.ts";
import type { Clients, RequestFields } from "../board/job.ts";
import type { Waiter } from "../waiter.ts";

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
}

export interface WebServerEvents {
  /** The device is waiting for a request. */
  onReady(): void;
  /** The device is blocked and the client has not yet seen the end of the reply. */
  beforeReplyEnds(): void;
}

/** The status with which esp_http_server refuses a request before any handler sees it. */
function refusal({ url = "", rawHeaders }: IncomingMessage): number | undefined {
  if (url.length > Limit.URI_BYTES) return 414;
  const headerBytes = rawHeaders.reduce((total, part) => total + part.length + 2, 0);
  return headerBytes > Limit.REQUEST_HEADER_BYTES ? 431 : undefined;
}

/** The first of two headers with one name wins, as on the chip. */
function fieldsOf({ method = "", url = "", rawHeaders }: IncomingMessage): RequestFields {
  const headers = rawHeaders.flatMap((name, n) => (n % 2 ? [] : [[name.toLowerCase(), rawHeaders[n + 1]]]));
  return { ...Object.fromEntries(headers.reverse()), ":method": method, ":path": url };
}

/** The device's HTTP server: real clients queue here, and the device takes them one at a time. */
export class WebServer implements Clients {
  readonly server = createServer({ requireHostHeader: false, keepAliveTimeout: 0, requestTimeout: 0 });
  private readonly queue: Exchange[] = [];
  private current?: Exchange;
  private reachable = true;

  constructor(
    private readonly waiter: Waiter,
    private readonly events: WebServerEvents,
  ) {
    this.server.on("connection", (socket) => this.reachable || socket.resetAndDestroy());
    this.server.on("request", (request, response) => this.accept({ request, response }));
  }

  /** While it is not reachable, as in deep sleep, every connection is dropped. */
  setReachable(reachable: boolean): void {
    this.reachable = reachable;
    if (reachable) return;
    this.queue.length = 0;
    this.server.closeAllConnections();
  }

  async httpNext(waitMs: number): Promise<RequestFields | undefined> {
    this.events.onReady();
    await this.waiter.until(() => this.queue.length > 0, waitMs);
    this.current = this.queue.shift();
    return this.current && fieldsOf(this.current.request);
  }

  async httpRead(): Promise<Uint8Array | number> {
    const request = this.current?.request;
    if (!request) return Status.CLOSED;
    const ready = (): boolean => request.readableLength > 0 || request.complete || request.destroyed;
    if (!(await this.waiter.until(ready, Limit.HTTP_TIMEOUT_MS))) return Status.TIMEOUT;
    return (request.read() as Buffer | null) ?? (request.complete ? new Uint8Array() : Status.CLOSED);
  }

  httpBegin(status: string, headers: [string, string][]): void {
    this.current?.response.writeHead(parseInt(status), status.slice(4), headers.flat());
  }

  async httpWrite(bytes: Uint8Array): Promise<number> {
    const response = this.current?.response;
    if (!response) return Status.CLOSED;
    response.write(bytes);
    const ready = (): boolean => !response.writableNeedDrain || response.destroyed;
    return (await this.waiter.until(ready, Limit.HTTP_TIMEOUT_MS)) && !response.destroyed
      ? Status.OK
      : Status.CLOSED;
  }

  async httpEnd(abort: boolean): Promise<void> {
    const { current } = this;
    this.current = undefined;
    this.events.beforeReplyEnds();
    if (!current) return;
    const { request, response } = current;
    if (abort) return void response.destroy();
    request.removeAllListeners("readable").resume();
    response.end();
    // The device may sleep next, which must not cut its last reply short.
    await this.waiter.until(() => response.writableFinished || response.destroyed, Limit.HTTP_TIMEOUT_MS);
  }

  private accept(exchange: Exchange): void {
    const { request, response } = exchange;
    const status = refusal(request);
    if (status) return void response.writeHead(status, { Connection: "close" }).end();
    const { poke } = this.waiter;
    response.sendDate = false;
    request.on("readable", poke).on("close", poke);
    response.on("drain", poke).on("close", poke);
    this.queue.push(exchange);
    poke();
  }
}
