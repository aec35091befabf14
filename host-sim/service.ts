import { Status } from "../protocol/host-calls.ts";
import type { Clients, RequestFields } from "./board/job.ts";

export interface ServiceRequest {
  method?: string;
  path: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
}

export interface Reply {
  /** 0 if the module began no reply. */
  status: number;
  headers: Record<string, string>;
  body: Buffer;
  readonly text: string;
  aborted: boolean;
}

/** One request that never touches a socket, and the reply to it. */
export class ServiceClient implements Clients {
  private fields?: RequestFields;
  private unread: Uint8Array;
  private status = 0;
  private headers: Record<string, string> = {};
  private readonly parts: Uint8Array[] = [];
  private aborted = true;

  constructor({ method = "GET", path, headers = {}, body = "" }: ServiceRequest, host: string) {
    this.unread = Buffer.from(body);
    const length = this.unread.length;
    this.fields = {
      ":method": method,
      ":path": path,
      host,
      ...(length > 0 && { "content-type": "application/json", "content-length": String(length) }),
      ...lowerCased(Object.entries(headers)),
    };
  }

  reply(): Reply {
    const { status, headers, aborted } = this;
    const body = Buffer.concat(this.parts);
    return { status, headers, aborted, body, text: body.toString() };
  }

  async httpNext(): Promise<RequestFields | undefined> {
    const { fields } = this;
    this.fields = undefined;
    return fields;
  }

  async httpRead(): Promise<Uint8Array> {
    const { unread } = this;
    this.unread = new Uint8Array();
    return unread;
  }

  httpBegin(status: string, headers: [string, string][]): void {
    this.status = parseInt(status);
    this.headers = lowerCased(headers);
  }

  async httpWrite(bytes: Uint8Array): Promise<number> {
    this.parts.push(bytes);
    return Status.OK;
  }

  async httpEnd(abort: boolean): Promise<void> {
    this.aborted = abort;
  }
}

function lowerCased(headers: [string, string][]): Record<string, string> {
  return Object.fromEntries(headers.map(([name, value]) => [name.toLowerCase(), value]));
}
