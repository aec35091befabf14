import { handOver } from "../base/handover";
import { datingDue } from "../clock/clock";
import { fetchSntpTime } from "../clock/sntp";
import { clockWantsSync, finishSync } from "../clock/sync";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { limitConnections, PATIENCE_MS } from "../net/connection";
import { fetchProbeDate } from "../open/probe";
import { loadNetworks } from "../settings/networks";
import { loadSettings } from "../settings/store";
import { associate } from "../uplink/associate";
import { noteUplink, Stage } from "../uplink/delivery";
import { keepLease, loadLease, offerLease } from "../uplink/lease";
import { budgetLink, leaveLink, link, loadLink, saveLink, sendOrLeave, Via } from "../uplink/link";
import { countReached, findReached, loadReach, reachedBssid } from "../uplink/reach";
import { beginTry, loadRoute, route } from "../uplink/routes";

/** Enough for a full log. What does not get through waits for the next wake. */
const KNOWN_BUDGET_MS = 120000;
const DATE_MS = 3000;
/** How long to wait for a network, and then for its broker. What keeps failing gets less, to be cheap to try. */
const FIRST_PATIENCE_MS = 5000;
const SHORT_PATIENCE_MS = 2500;
/** For the first try at a join without DHCP. */
const ASSOCIATION_MS = 1500;
/** It may only be slow, so one try in so many gets the whole time. */
const PATIENT_TRY = 8;

/** Which of the network's access points was joined last time; else 0, the strongest. */
function lastJoined(count: i32): i32 {
  while (--count > 0 && reachedBssid(findReached(link.network, count)).hash() != route.bssid);
  return count;
}

function tryAccessPoint(nth: i32, timeoutMs: i32, withoutDhcpMs: i32): i32 {
  const at = findReached(link.network, nth);
  const result = associate(at, offerLease(reachedBssid(at).hash()) ? withoutDhcpMs : timeoutMs);
  if (result >= 0) keepLease(route.bssid);
  return result;
}

function patienceAfter(failures: i32): i32 {
  if (!failures) return FIRST_PATIENCE_MS;
  return failures % PATIENT_TRY ? SHORT_PATIENCE_MS : PATIENCE_MS;
}

/** After a wake that worked, tries each access point, and a lone one twice. Otherwise they take turns. */
function joinKnown(): i32 {
  const count = countReached(link.network);
  const failures = <i32>loadRoute(link.network).failures;
  const first = lastJoined(count) + failures;
  link.patienceMs = patienceAfter(failures);
  loadLease(failures > 0);
  beginTry(link.network);
  let result = tryAccessPoint(first % count, link.patienceMs, failures ? link.patienceMs : ASSOCIATION_MS);
  const tries = failures ? 1 : max(count, result == Status.TIMEOUT ? 2 : 1);
  for (let i = 1; i < tries && result < 0; i++)
    result = tryAccessPoint((first + i) % count, SHORT_PATIENCE_MS, SHORT_PATIENCE_MS);
  return result;
}

function getOnKnown(): bool {
  if (link.network) loadNetworks();
  loadReach(link.reachLength);
  link.via = Via.KNOWN;
  budgetLink(KNOWN_BUDGET_MS);
  const result = joinKnown();
  if (result < 0) noteUplink(Via.KNOWN, Stage.JOIN, result);
  return result >= 0;
}

function syncClock(): bool {
  const time = fetchSntpTime();
  limitConnections(min(link.limitMs, host.uptimeMs() + DATE_MS));
  // A Date header is rounded down to the second.
  return finishSync(time ? time : <i64>fetchProbeDate() * 1000 + 500);
}

/** Joins a known network, unless `open` has joined another, and sets the clock if it could do with it. */
export function run(): void {
  loadSettings();
  if (loadLink().via != Via.OPEN && !getOnKnown()) return leaveLink(false);
  link.served = !clockWantsSync() || syncClock();
  saveLink();
  if (!link.sending) host.wifiStop();
  if (datingDue()) handOver("redate");
  else sendOrLeave();
}
