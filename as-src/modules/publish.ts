import { Bytes } from "../base/bytes";
import { Setting } from "../generated/settings";
import { putScanJson, putScansJson } from "../log/json";
import { findScan } from "../log/read";
import { block, mountLog, ring } from "../log/ring";
import { connectionError, limitConnections } from "../net/connection";
import { allIsDue, loadSchedule, noteAllSent, noteSent } from "../scan/schedule";
import { loadSettings } from "../settings/store";
import { reckonBacklog } from "../uplink/backlog";
import { loadBatch, putBatch } from "../uplink/batch";
import { deliver, failedDetail, failedStage, leaveBroker, reachBroker } from "../uplink/broker";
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

/** The cursor moves only over what the broker has acknowledged. */
function sendLog(): void {
  if (!reckonBacklog() || !reachBroker(Setting.MQTT_URL_LOG)) return;
  const start = delivery.cursor;
  while (delivery.cursor < ring.next && loadBatch() && deliver(false, putBatch)) {
    delivery.cursor = block.nextId;
    keepDelivery(0);
  }
  keepDelivery(delivery.cursor - start);
}

function sendAll(): void {
  if (allIsDue() && reachBroker(Setting.MQTT_URL_ALL) && deliver(true, putAll)) noteAllSent();
}

/** The present goes first, since the network may not last. */
export function run(): void {
  if (!loadLink().sending) return leaveLink(link.served);
  loadSettings();
  loadSchedule();
  mountLog();
  limitConnections(link.limitMs);
  sendLast();
  sendLog();
  sendAll();
  leaveBroker();
  noteUplink(link.via, failedStage, failedDetail);
  if (failedStage == Stage.DONE) noteSent();
  leaveLink(failedStage == Stage.DONE);
}
