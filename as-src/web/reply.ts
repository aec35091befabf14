import { Bytes } from "../base/bytes";
import { putSigned } from "../base/numbers";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { readField } from "./request";
import { renewDeadline } from "./state";

// The streamed reply to the pending request.

export const MAX_ORIGIN_BYTES = 280;

let gone: bool = false;
let shared: bool = true;
const statusLine = Bytes.reserve(40);
const origin = Bytes.reserve(MAX_ORIGIN_BYTES);
/** Lines added here before `beginReply` go out with it. */
export const headers = Bytes.reserve(768);

function send(bytes: Bytes): void {
  if (!gone) gone = host.httpWrite(bytes) < 0;
  renewDeadline();
}

export const body = Bytes.stream(1400, send);

export function clientIsGone(): bool {
  return gone;
}

/** Whether the page that asked may read replies. Handlers leave it on: they get only what `web` let in. */
export function shareReplies(on: bool): void {
  shared = on;
}

function addCommonHeaders(): void {
  headers.text("Cache-Control: no-store\nX-Content-Type-Options: nosniff\n");
  if (shared && readField("origin", origin) > 0) {
    headers.text("Access-Control-Allow-Origin: ").append(origin).text("\n");
  }
}

export function beginReply(status: string, type: string): Bytes {
  addCommonHeaders();
  headers.text("Content-Type: ").text(type).text("\n");
  gone = host.httpBegin(statusLine.clear().text(status), headers) < 0;
  headers.clear();
  return body;
}

export function beginJsonReply(): Bytes {
  return beginReply("200 OK", "application/json");
}

export function endReply(): void {
  body.flush();
  host.httpEnd(gone ? 1 : 0);
}

export function replyOk(): void {
  beginJsonReply().text('{"ok":true}');
  endReply();
}

/** Starts an error. The caller writes its sentence, which must need no escaping, and ends it. */
export function beginRefusal(status: string): Bytes {
  return beginReply(status, "application/json").text('{"error":"');
}

export function endRefusal(): void {
  body.text('"}');
  endReply();
}

/** Ends an error with one more member, such as `field`. */
export function endRefusalWith(member: string, value: string): void {
  body.text('","').text(member).text('":"').text(value);
  endRefusal();
}

export function refuse(status: string, sentence: string): void {
  beginRefusal(status).text(sentence);
  endRefusal();
}

/** Starts a 400 whose sentence begins with the name of a field. */
export function beginFieldRefusal(field: string): Bytes {
  return beginRefusal("400 Bad Request").text(field).text(" must be ");
}

export function refuseField(field: string, expected: string): void {
  beginFieldRefusal(field).text(expected).text(".");
  endRefusalWith("field", field);
}

/** Answers a change by the Status of its flash write. */
export function replyWritten(result: i32): void {
  if (result >= 0) return replyOk();
  beginRefusal("507 Insufficient Storage").text("Not saved: the flash ");
  if (result == Status.UNMOUNTED) body.text("did not mount.");
  else if (result == Status.NO_SPACE) body.text("is full.");
  else putSigned(body.text("failed with status "), result).text(".");
  endRefusal();
}

/** For before a sleep or a restart, which would otherwise lose the reply that announces it. */
export function letReplyLeave(): void {
  host.delayMs(300);
}
