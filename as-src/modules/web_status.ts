import { lastFault, lastFaultTime } from "../base/fault";
import { handOver } from "../base/handover";
import { putUnsigned } from "../base/numbers";
import { validTime } from "../clock/clock";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { putJsonBool, putJsonString } from "../json/writer";
import { firstId, mountLog, ring } from "../log/ring";
import { loadSettings } from "../settings/store";
import { reckonBacklog } from "../uplink/backlog";
import { delivery, Stage } from "../uplink/delivery";
import { Via } from "../uplink/link";
import { usedPercent } from "../web/log-use";
import { beginJsonReply, body, endReply } from "../web/reply";
import { settingsWarning } from "../web/settings/warning";
import { loadState, patienceLeftMs, state } from "../web/state";
import { putUplinkFailure } from "../web/uplink-failure";

function putNumber(name: string, value: u32): void {
  putUnsigned(body.text(name), value);
}

/** 0 is unknown. */
function putIfKnown(name: string, value: u32): void {
  if (value) putNumber(name, value);
  else body.text(name).text("null");
}

function putDevice(mounted: bool): void {
  putJsonBool(body.text('"flash_mounted":'), mounted);
  putIfKnown(',"time":', validTime());
  putNumber(',"sleeps_in":', patienceLeftMs() / 1000);
  putIfKnown(',"battery_mv":', max(host.batteryMv(), 0));
}

function putLog(): void {
  const ids = ring.next - firstId();
  putNumber(',"log":{"scans":', ids - min(state.gaps, ids));
  putNumber(',"first_id":', firstId());
  putNumber(',"next_id":', ring.next);
  putNumber(',"used_percent":', usedPercent());
  body.text("}");
}

function putUplink(): void {
  const ok = <i32>delivery.stage == Stage.DONE;
  putJsonBool(body.text('{"ok":'), ok);
  putIfKnown(',"time":', delivery.triedAt);
  putIfKnown(',"last_success":', delivery.succeededAt);
  body.text(<i32>delivery.via == Via.OPEN ? ',"via":"open' : ',"via":"home');
  if (!ok) putUplinkFailure(body.text('","error":"'), delivery.stage, delivery.detail);
  body.text('"}');
}

function putDelivery(backlog: u32): void {
  putNumber(',"backlog":', backlog);
  putNumber(',"lost":', delivery.lost);
  body.text(',"last_uplink":');
  if (<i32>delivery.stage == Stage.NEVER) body.text("null");
  else putUplink();
}

function putFault(): void {
  const text = lastFault();
  body.text(',"last_fault":').text(text.length ? '{"text":' : "null");
  if (!text.length) return;
  putJsonString(body, text);
  putIfKnown(',"time":', lastFaultTime());
  body.text("}");
}

function putWarnings(): void {
  const warning = settingsWarning();
  body.text(',"warnings":[');
  if (warning.length) body.text('"').text(warning).text('"');
  body.text("]");
}

/** GET /api/status. */
export function run(): void {
  loadState();
  loadSettings();
  const mounted = mountLog() != Status.UNMOUNTED;
  beginJsonReply().text("{");
  putDevice(mounted);
  putLog();
  putDelivery(reckonBacklog());
  putFault();
  putWarnings();
  body.text("}");
  endReply();
  handOver("web");
}
