import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { Framing, UNTIL_CLOSED } from "../http/framing";
import { attempt, loadAttempt } from "../open/attempt";
import { Action, exchange, loadExchange, pack, saveExchange, seekParcel, unpack } from "../portal/exchange";
import { readHtml } from "../portal/html/tokenizer";
import { decide } from "../portal/page/decide";
import { bestAction, bestFields } from "../portal/page/form";
import { base, endPage, takeToken } from "../portal/page/reader";
import { address } from "../portal/page/ways";

/** Pages with their images inline come near this. */
const MAX_PAGE_BYTES = 1 << 20;
const PATIENCE_MS = 8000;

const framing = reserve<Framing>();
const received = Bytes.reserve(256);
const window = Bytes.reserve(0);

function takeReceived(): void {
  for (let i = 0; i < received.length && framing.wantsMore(); i++) {
    const byte = received.at(i);
    const token = framing.take(byte) ? readHtml(byte) : 0;
    if (token) takeToken(token);
  }
}

function receive(): i32 {
  const wait = min(PATIENCE_MS, attempt.portalLimitMs - host.uptimeMs());
  return wait > 0 ? host.netRecv(exchange.socket, received, wait) : Status.TIMEOUT;
}

/** Returns a Status. */
function readBody(): i32 {
  for (let total = 0; total < MAX_PAGE_BYTES; total += received.length) {
    takeReceived();
    if (!framing.wantsMore()) return framing.broken ? Status.INVALID : Status.OK;
    const result = receive();
    if (result < 0) return result == Status.CLOSED && framing.remaining == UNTIL_CLOSED ? Status.OK : result;
  }
  return Status.TOO_BIG;
}

function load(): void {
  loadAttempt();
  loadExchange();
  seekParcel(exchange.pagePart);
  unpack(window.cover(framing));
  unpack(received);
}

function packAction(): bool {
  const isForm = exchange.action >= Action.GET_FORM;
  return pack(base) && pack(isForm ? bestAction() : address) && (!isForm || pack(bestFields()));
}

function report(): void {
  exchange.action = decide();
  seekParcel(exchange.pagePart);
  if (!exchange.action || packAction()) return;
  // A long token tends to be in the page's address too, where it is least likely to be needed again.
  seekParcel(exchange.queryPart);
  if (!pack(received.clear()) || !packAction()) exchange.error = Status.TOO_BIG;
}

/** Reads the body of the reply that `portal` has begun, and tells it what a guest would do. */
export function run(): void {
  load();
  exchange.error = readBody();
  host.netClose(exchange.socket);
  endPage();
  report();
  saveExchange();
  handOver("portal");
}
