import { MAX_SSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { putJsonSsid, putJsonString } from "../json/writer";
import {
  blockedCount,
  blockedReason,
  blockedSsid,
  clearBlocklist,
  loadBlocklist,
  saveBlocklist,
  unblock,
} from "../open/blocklist";
import { Reason, reasonName } from "../open/reason";
import { decodeHex } from "../web/hex";
import { hasQuery, numberParameter, readParameter } from "../web/query";
import { beginJsonReply, body, endReply, refuse, refuseField, replyWritten } from "../web/reply";
import { methodIs } from "../web/request";

const hex = Bytes.reserve(2 * MAX_SSID_BYTES);
const ssid = Bytes.reserve(MAX_SSID_BYTES);

function explain(reason: i32): string {
  if (reason == Reason.IMPORTED) return "ESP32_Locator had blocked it.";
  if (reason == Reason.NO_INTERNET) return "It does not lead to the internet.";
  if (reason == Reason.REFUSED) return "Its portal refused the device.";
  if (reason == Reason.EMAIL) return "Its portal wants an email address.";
  if (reason == Reason.MARKETING) return "Its portal requires consent to marketing.";
  if (reason == Reason.DETAILS) return "Its portal wants personal details.";
  if (reason == Reason.CREDENTIALS) return "Its portal wants a password or a voucher.";
  return reason == Reason.PAYMENT
    ? "Its portal wants payment."
    : "The device could not get through its portal.";
}

function putDetails(index: i32): void {
  putJsonSsid(body.text("{"), blockedSsid(index));
  body.text(',"reason":"').text(reasonName(blockedReason(index)));
  body
    .text('","explanation":"')
    .text(explain(blockedReason(index)))
    .text('"}');
}

function showList(detailed: bool): void {
  beginJsonReply().text("[");
  for (let i = 0; i < blockedCount(); i++) {
    if (i) body.text(",");
    if (detailed) putDetails(i);
    else putJsonString(body, blockedSsid(i));
  }
  body.text("]");
  endReply();
}

function readSsid(): bool {
  if (readParameter("ssid_hex", hex)) return decodeHex(hex, ssid);
  return readParameter("ssid", ssid) && !ssid.overflowed;
}

function deleteOne(): void {
  if (!readSsid()) refuseField("ssid", "the name of a network");
  else if (unblock(ssid)) replyWritten(saveBlocklist());
  else refuse("404 Not Found", "That network is not on the blocklist.");
}

function deleteAll(): void {
  clearBlocklist();
  replyWritten(saveBlocklist());
}

/** GET and DELETE /api/blocklist. */
export function run(): void {
  loadBlocklist();
  if (!methodIs("delete")) showList(numberParameter("details") > 0);
  else if (hasQuery()) deleteOne();
  else deleteAll();
  handOver("web");
}
