import { handOver } from "../base/handover";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { disconnect, limitConnections } from "../net/connection";
import { attempt, loadAttempt, probeUrl, saveAttempt } from "../open/attempt";
import { probe, Reach } from "../open/probe-request";
import { Reason } from "../open/reason";
import { exchange } from "../portal/exchange";
import { act } from "../portal/visit/act";
import { apiOfPage, askForFreeAccess, logOn } from "../portal/visit/apis";
import { address, leavePage, moveToTarget, send, target, url } from "../portal/visit/browser";
import { resumeVisit, suspendVisit, visit } from "../portal/visit/state";

/** What a step leads to, besides the Reasons and Statuses with which a visit fails. */
const enum Next {
  ONLINE = 0,
  REQUEST = 100,
  READ_PAGE,
}

const MAX_REQUESTS = 24;
/** A gateway may take a moment to open after it has said yes. */
const SETTLE_MS = 1500;
const SETTLE_TRIES = 2;

function isOnline(): bool {
  return probe(probeUrl) == Reach.ONLINE;
}

function startAtProbe(): i32 {
  visit.submissionsAtStart = visit.submissions;
  visit.posts = false;
  address.clear();
  target.clear().append(probeUrl);
  return moveToTarget() ? Next.REQUEST : Reason.PORTAL_FAILED;
}

function followRedirect(status: i32): i32 {
  const from = url.host.hash();
  if (status != 307 && status != 308) visit.posts = false;
  if (!moveToTarget()) return Reason.PORTAL_FAILED;
  // The venue's home page is not worth loading.
  return visit.submissions && url.host.hash() != from && isOnline() ? Next.ONLINE : Next.REQUEST;
}

function request(): i32 {
  if (++visit.requests > MAX_REQUESTS) return Reason.PORTAL_FAILED;
  const status = send(visit.posts);
  if (status < 0) return status;
  if (target.length && (status / 100 == 3 || status == 511)) return followRedirect(status);
  visit.status = status;
  return suspendVisit() ? Next.READ_PAGE : Reason.PORTAL_FAILED;
}

/** Portals serve their first page with all kinds of status; later an error is an answer. */
function failureOfStatus(status: i32): i32 {
  if (status == 401 || status == 407) return visit.submissions ? Reason.REFUSED : Reason.CREDENTIALS;
  if (status == 402) return Reason.PAYMENT;
  if (status < 400 || status == 511) return Reason.NONE;
  if (status >= 500) return Status.FAILED;
  if (!visit.submissions && !exchange.complains) return Reason.NONE;
  return status == 404 ? Reason.PORTAL_FAILED : Reason.REFUSED;
}

function useApi(api: i32): i32 {
  visit.demand = Reason.NONE;
  const failure = askForFreeAccess(api) || logOn(api);
  return failure ? failure : Reason.REFUSED;
}

function afterPage(): i32 {
  resumeVisit();
  // What follows an acceptance may be any page, and its forms are none of our business.
  if (visit.submissions && isOnline()) return Next.ONLINE;
  const failure = exchange.error || failureOfStatus(visit.status);
  if (failure) return failure;
  visit.demand = max(visit.demand, exchange.demand);
  leavePage();
  const api = apiOfPage();
  if (api && !visit.submissions) return useApi(api);
  return act() || Next.REQUEST;
}

function comesOnline(): bool {
  for (let tries = visit.submissions > visit.submissionsAtStart ? SETTLE_TRIES : 0; !isOnline(); tries--) {
    if (!tries || host.uptimeMs() + SETTLE_MS >= attempt.portalLimitMs) return false;
    host.delayMs(SETTLE_MS);
  }
  return true;
}

/** At a dead end only the probe can tell whether the portal has let us in. */
function afterDeadEnd(failure: i32): i32 {
  if (comesOnline()) return Next.ONLINE;
  if (failure == Reason.REFUSED && visit.lackedEmail) return Reason.EMAIL;
  const mayPass = failure == Status.TIMEOUT || failure == Status.CLOSED || failure == Status.FAILED;
  if (mayPass || failure > Reason.PORTAL_FAILED) return failure;
  if (visit.demand) return visit.demand;
  // Some portals show their next step only to the next request that they intercept.
  return visit.submissions > visit.submissionsAtStart ? startAtProbe() : Reason.PORTAL_FAILED;
}

function proceed(first: i32): i32 {
  let next = first;
  while (next != Next.ONLINE && next != Next.READ_PAGE) {
    if (next == Next.REQUEST) next = request();
    else if ((next = afterDeadEnd(next)) != Next.REQUEST) break;
  }
  return next;
}

/** Goes through a captive portal as a guest would, and tells `open` how that ended. */
export function run(): void {
  loadAttempt();
  limitConnections(attempt.portalLimitMs);
  attempt.outcome = proceed(attempt.inPage ? afterPage() : startAtProbe());
  attempt.inPage = attempt.outcome == Next.READ_PAGE;
  disconnect();
  saveAttempt();
  handOver(attempt.inPage ? "portal_page" : "open");
}
