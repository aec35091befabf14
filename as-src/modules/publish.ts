import { Bytes } from "../base/bytes";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { putScanJson, putScansJson } from "../log/json";
import { findScan } from "../log/read";
import { mountLog, ring } from "../log/ring";
import { connectionError } from "../net/connection";
import { allIsDue, loadSchedule, noteAllSent, noteSent, planSleep } from "../scan/schedule";
import { hasSetting, loadSettings } from "../settings/store";
import { reckonBacklog } from "../uplink/backlog";
import { batchEnd, loadBatch, putBatch } from "../uplink/batch";
import { batchLimit, noteBatchRefused, noteBatchTaken } from "../uplink/batch-size";
import {
  deliver,
  failedDetail,
  failedStage,
  forgetFailure,
  isOnlyChoosy,
  leaveBroker,
  reachBroker,
} from "../uplink/broker";
import { delivery, keepDelivery, noteUplink, Stage } from "../uplink/delivery";
import { leaveLink, link, loadLink } from "../uplink/link";
import { ALL_ROUTE, beginTry, endTry, LAST_ROUTE } from "../uplink/routes";

const ALL_SCANS: u32 = 500;

function connectionGone(): bool {
  return connectionError() != 0;
}

function putAll(out: Bytes): Bytes {
  return putScansJson(out, max(ring.next, ALL_SCANS) - ALL_SCANS, connectionGone);
}

function isWanted(route: i32, setting: i32): bool {
  if (!hasSetting(setting) || (<i32>link.pausedRoutes) & (1 << route)) return false;
  beginTry(route);
  return true;
}

function sendLast(): void {
  if (!isWanted(LAST_ROUTE, Setting.MQTT_URL_LAST)) return;
  const beganMs = host.uptimeMs();
  const sent = reachBroker(Setting.MQTT_URL_LAST) && findScan(ring.next - 1) && deliver(true, putScanJson);
  endTry(LAST_ROUTE, sent, host.uptimeMs() - beganMs);
}

/** Returns whether to go on. The cursor moves only over what the broker has acknowledged. */
function sendBatch(): bool {
  const scans = reachBroker(Setting.MQTT_URL_LOG) ? loadBatch(batchLimit()) : 0;
  const wasWell = failedStage == Stage.DONE;
  if (!scans) return false;
  if (deliver(false, putBatch)) {
    noteBatchTaken();
    delivery.cursor = batchEnd;
    keepDelivery(0);
    return delivery.cursor < ring.next;
  }
  // Hanging up is how a broker refuses. Silence has cost enough for one wake.
  const goesOn = noteBatchRefused(scans) && connectionError() == Status.CLOSED;
  if (goesOn && wasWell) forgetFailure();
  return goesOn;
}

/** Returns whether any scans got through, which makes the network worth its cost whatever else has failed. */
function sendLog(): bool {
  if (!reckonBacklog()) return false;
  const start = delivery.cursor;
  while (sendBatch());
  keepDelivery(delivery.cursor - start);
  return delivery.cursor > start;
}

function sendAll(): void {
  if (!allIsDue() || !isWanted(ALL_ROUTE, Setting.MQTT_URL_ALL)) return;
  const beganMs = host.uptimeMs();
  const sent = reachBroker(Setting.MQTT_URL_ALL) && deliver(true, putAll);
  if (sent) noteAllSent();
  endTry(ALL_ROUTE, sent, host.uptimeMs() - beganMs);
}

/** If the log did not get through either, the fault is the network's, and so is the pause. */
function excuseTopics(): void {
  endTry(LAST_ROUTE, true, 0);
  endTry(ALL_ROUTE, true, 0);
}

/** The sleep was planned for a try that fails. */
function noteReported(): void {
  noteSent();
  planSleep();
}

/** The present goes first, since the network may not last. */
export function run(): void {
  loadLink();
  loadSettings();
  loadSchedule();
  mountLog();
  sendLast();
  const progressed = sendLog();
  sendAll();
  leaveBroker();
  leaveLink(failedStage == Stage.DONE || progressed || isOnlyChoosy());
  if (!progressed) excuseTopics();
  noteUplink(link.via, failedStage, failedDetail);
  if (failedStage == Stage.DONE || (progressed && delivery.cursor == ring.next)) noteReported();
}
