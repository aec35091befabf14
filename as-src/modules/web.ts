import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import * as host from "../generated/host";
import { resetSchedule } from "../scan/schedule";
import { loadSettings } from "../settings/store";
import { endSessions } from "../web/access/session";
import { isJoined, ownAddress } from "../web/address";
import { answerDns, DNS_MESSAGE_BYTES } from "../web/dns";
import { Outcome, serve } from "../web/serve";
import { loadState, patienceLeftMs, renewDeadline, saveState, state } from "../web/state";

/** No call waits for both kinds of client, so this is how long a DNS query may lie unread. */
const DNS_POLL_MS = 20;
const IDLE_POLL_MS = 500;
/** A flood of queries must not keep requests waiting. */
const QUERIES_IN_A_ROW = 8;
const REJOIN_MS = 30000;

const query = Bytes.reserve(DNS_MESSAGE_BYTES);
const answer = Bytes.reserve(DNS_MESSAGE_BYTES);
const line = Bytes.reserve(32);

function serveDns(): void {
  for (let i = 0; i < QUERIES_IN_A_ROW && host.netRecv(state.dnsSocket, query, 0) > 0; i++) {
    if (answerDns(query, ownAddress(), answer)) host.netSend(state.dnsSocket, answer, DNS_POLL_MS);
  }
}

function startScanning(): void {
  host.log(line.text("Leaving web mode to scan"));
  endSessions();
  resetSchedule();
  host.led(0);
  host.sleepFor(1);
}

function noteUse(): void {
  if (state.inUse) state.usedAtMs = host.uptimeMs();
  state.inUse = false;
}

/** A try takes the radio away from the SoftAP's clients for seconds, and success takes their network away. */
function mayLeaveSoftAp(): bool {
  const quietMs = host.uptimeMs() - max(state.usedAtMs, state.triedAtMs);
  return state.joinFailure < 0 && quietMs >= REJOIN_MS;
}

/** What to do while no request is pending. */
function idle(): Outcome {
  state.rejoining = state.hosting ? mayLeaveSoftAp() : !isJoined();
  if (state.tidied && !state.rejoining) return Outcome.ANSWERED;
  handOver(state.rejoining ? "web_start" : "web_tidy");
  return Outcome.HANDED_OVER;
}

function awaitRequest(): bool {
  if (state.hosting && state.dnsSocket >= 0) serveDns();
  if (state.tidied) return host.httpWait(state.hosting ? DNS_POLL_MS : IDLE_POLL_MS) > 0;
  // The first part of the log, which for many is all of it, is tidied before anything is served.
  return state.tidiedTo > 0 && host.httpWait(0) > 0;
}

function step(): Outcome {
  renewDeadline();
  noteUse();
  if (!patienceLeftMs()) return Outcome.SLEEP;
  return awaitRequest() ? serve() : idle();
}

/** Waits for requests and DNS queries. A request that passes the gate goes to its handler, which comes back here. */
export function run(): void {
  loadState();
  loadSettings();
  let outcome = Outcome.ANSWERED;
  while (outcome == Outcome.ANSWERED) outcome = step();
  saveState();
  if (outcome == Outcome.SLEEP) startScanning();
}
