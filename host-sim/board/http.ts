import { Limit, Status } from "../../protocol/host-calls.ts";
import { packagePath } from "../../protocol/paths.ts";
import { Duration } from "../energy/model.ts";
import { readInput } from "../files.ts";
import { fill, textOf, type Calls, type Context } from "./context.ts";
import type { RequestFields } from "./job.ts";
import { Halt } from "./timeline.ts";

const WRITE_BATCH_BYTES = 32 * 1024;
const HEADER_LINE = /^([\w-]+): *([\t -~\x80-\xff]*)$/;

interface Exchange {
  fields: RequestFields;
  unread: Uint8Array;
  begun: boolean;
  unsent: Uint8Array[];
  unsentBytes: number;
  /** CLOSED once the client has gone. */
  status: number;
}

/** Host calls for the HTTP server, which handles one request at a time. */
export class Http {
  private started = false;
  private exchange?: Exchange;

  constructor(private readonly context: Context) {}

  get pending(): boolean {
    return this.exchange !== undefined;
  }

  startWake(): void {
    this.started = false;
    if (this.context.job.service) this.take(0);
  }

  endWake(): void {
    if (this.exchange) this.context.bridge.ask("httpEnd", true);
    this.exchange = undefined;
  }

  calls(): Calls<"http_"> {
    const answering = (action: (exchange: Exchange) => number): number =>
      this.exchange ? action(this.exchange) : Status.INVALID;
    return {
      http_start: () => {
        this.started = true;
        return Status.OK;
      },
      http_wait: (timeoutMs) => this.wait(timeoutMs),
      http_field: (name, room) =>
        answering(({ fields }) => {
          const key = textOf(name, "latin1").toLowerCase();
          return fill(room, Object.hasOwn(fields, key) ? Buffer.from(fields[key]!, "latin1") : undefined);
        }),
      http_read: (room) => answering((exchange) => this.read(exchange, room)),
      http_begin: (status, headers) =>
        answering((exchange) => this.begin(exchange, textOf(status, "latin1"), textOf(headers, "latin1"))),
      http_write: (bytes) => answering((exchange) => this.write(exchange, bytes)),
      http_page: () =>
        answering((exchange) =>
          this.write(exchange, readInput(packagePath("dist/web/device.html.gz"), "device page", Infinity)),
        ),
      http_end: (abort) => answering((exchange) => this.end(exchange, abort !== 0)),
    };
  }

  private take(waitMs: number): void {
    const fields = this.context.bridge.ask("httpNext", waitMs);
    const blank = { unread: new Uint8Array(), begun: false, unsent: [], unsentBytes: 0, status: Status.OK };
    this.exchange = fields && { fields, ...blank };
  }

  private wait(timeoutMs: number): number {
    const { job, time } = this.context;
    if (this.pending) return 1;
    if (job.service) throw new Halt("stopped");
    if (!this.started) return Status.INVALID;
    if (job.realTime) time.passDuring(() => this.take(timeoutMs));
    else time.pass(timeoutMs * 1000);
    return Number(this.pending);
  }

  private read(exchange: Exchange, room: Uint8Array): number {
    const { bridge, time, job } = this.context;
    if (exchange.unread.length === 0) {
      const more = job.realTime ? time.passDuring(() => bridge.ask("httpRead")) : bridge.ask("httpRead");
      if (typeof more === "number") return more;
      exchange.unread = more;
    }
    const count = fill(room, exchange.unread.subarray(0, room.length));
    exchange.unread = exchange.unread.subarray(count);
    time.spend("transfer", count * Duration.TRANSFER_PER_BYTE);
    return count;
  }

  private begin(exchange: Exchange, status: string, text: string): number {
    const lines = text.split("\n").filter(Boolean);
    if (text.length > Limit.REPLY_HEADER_BYTES || lines.length > Limit.REPLY_HEADERS) return Status.TOO_BIG;
    const headers = lines.map((line) => HEADER_LINE.exec(line)?.slice(1) as [string, string] | undefined);
    if (exchange.begun || !/^[2-5]\d\d [ -~]*$/.test(status)) return Status.INVALID;
    if (!headers.every((header) => header !== undefined)) return Status.INVALID;
    exchange.begun = true;
    this.context.bridge.tell("httpBegin", status, headers);
    return Status.OK;
  }

  private write(exchange: Exchange, bytes: Uint8Array): number {
    if (!exchange.begun) return Status.INVALID;
    if (exchange.status !== Status.OK) return exchange.status;
    exchange.unsent.push(bytes.slice());
    exchange.unsentBytes += bytes.length;
    this.context.time.spend("transfer", bytes.length * Duration.TRANSFER_PER_BYTE);
    if (exchange.unsentBytes >= WRITE_BATCH_BYTES) this.flush(exchange);
    return exchange.status;
  }

  private flush(exchange: Exchange): void {
    const bytes = Buffer.concat(exchange.unsent.splice(0));
    if (bytes.length > 0) exchange.status = this.context.bridge.ask("httpWrite", bytes);
    exchange.unsentBytes = 0;
  }

  private end(exchange: Exchange, abort: boolean): number {
    this.flush(exchange);
    this.exchange = undefined;
    this.context.bridge.ask("httpEnd", abort || !exchange.begun || exchange.status !== Status.OK);
    return Status.OK;
  }
}
