import { Bytes } from "../base/bytes";
import { Status } from "../generated/constants";
import { Setting } from "../generated/settings";
import { putScanJson, putScansJson } from "../log/json";
import { findScan } from "../log/read";
import { mountLog, ring } from "../log/ring";
import { connectionError } from "../net/connection";
import { allIsDue, loadSchedule, noteAllSent, noteSent, planSleep } from "../scan/schedule";
import { loadSettings } from "../settings/store";
import { reckonBacklog } from "../uplink/backlog";
import { batchEnd, loadBatch, putBatch } from "../uplink/batch";
import { batchLimit, noteBatchRefused, noteBatchTaken } from "../uplink/batch-size";
import {
  deliver,
  failedDetail,
  failedStage,
  forgetFailure,
  leaveBroker,
  reachBroker,
} from "../uplink/broker";
import { delivery, keepDelivery, noteUplink, Stage } from "../uplink/delivery";
import { leaveLink, link, loadLink } from "../uplink/link";

const ALL_SCANS: u32 = 500;

function connectionGone(): bool {
  return connectionError() != 0;
}

function putAll(out: Bytes): Bytes {
  return putScansJson(out, max(ring.next, ALL_SCANS) - ALL_SCANS, connectionGone);
}

function sendLast(): void {
  if (reachBroker(Setting.MQTT_URL_LAST) && findScan(ring.next - 1)) deliver(true, putScanJson);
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

/** Returns whether a backlog has shrunk, which makes even a wake that failed in the end worth its cost. */
function sendLog(): bool {
  if (!reckonBacklog()) return false;
  const start = delivery.cursor;
  while (sendBatch());
  keepDelivery(delivery.cursor - start);
  return delivery.cursor > start && delivery.cursor < ring.next;
}

function sendAll(): void {
  if (allIsDue() && reachBroker(Setting.MQTT_URL_ALL) && deliver(true, putAll)) noteAllSent();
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
  leaveLink(failedStage == Stage.DONE || progressed);
  noteUplink(link.via, failedStage, failedDetail);
  if (failedStage == Stage.DONE) noteReported();
}
