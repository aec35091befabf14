import { Bytes } from "../../base/bytes";
import { findField } from "../../http/form-data";
import { readBodyByte, replyError } from "../../http/reply";
import { Reason } from "../../open/reason";
import { exchange } from "../exchange";
import { address, fields, moveToTarget, scratch, send, target, url } from "./browser";
import { visit } from "./state";

// Products whose page is an application: it asks the gateway what kind of access there is, and only for "none"
// shows a button that logs on.

const enum Api {
  NONE,
  OPNSENSE,
  UNIFI,
}

const SLASH = 47;
const QUESTION = 63;
const UNIFI_SITES = "/guest/s/";
const OPNSENSE_PORT = 8000;
/** Bounds the time spent on a reply that never ends. */
const MAX_REPLY_BYTES = 1 << 17;

export function apiOfPage(): Api {
  if (exchange.namesOpnsenseApi) return Api.OPNSENSE;
  if (exchange.certain && target.length) return Api.NONE;
  if (url.rest.hasAt(0, UNIFI_SITES)) return Api.UNIFI;
  // A theme may keep its script in a file of its own.
  if (!url.rest.hasAt(0, "/index.html?") || findField(address, "redirurl") < 0) return Api.NONE;
  return <u32>(url.port - OPNSENSE_PORT) < 100 || !exchange.action ? Api.OPNSENSE : Api.NONE;
}

/** Returns 0, or a Reason or a Status for a call that went wrong. */
function call(posts: bool): i32 {
  const status = moveToTarget() ? send(posts) : 400;
  if (status < 0) return status;
  return status == 200 ? 0 : status == 401 || status == 403 ? Reason.REFUSED : Reason.PORTAL_FAILED;
}

/** Whether the reply holds a JSON member such as `"auth":"none"`, given in lower case and without spaces. */
function replyHas(member: string): bool {
  scratch.clear();
  for (let count = 0; count < MAX_REPLY_BYTES; count++) {
    const byte = readBodyByte();
    if (byte < 0) break;
    if (byte > 32) scratch.put(byte);
    if (scratch.length > member.length) scratch.remove(0, 1);
    if (scratch.is(member)) return true;
  }
  return false;
}

function aimAtOpnsense(verb: string): Bytes {
  fields.clear().text("user=&password=");
  return target.clear().text("/api/captiveportal/access/").text(verb);
}

function aimAtUnifi(verb: string): Bytes {
  fields.clear();
  const siteEnd = min(url.rest.indexOf(SLASH, UNIFI_SITES.length), url.rest.indexOf(QUESTION, 0));
  return target.clear().appendRange(url.rest, 0, siteEnd).text(verb);
}

/** Returns 0 if no credentials are needed, or else a Reason or a Status. */
export function askForFreeAccess(api: Api): i32 {
  if (api == Api.UNIFI) aimAtUnifi("/hotspotconfig");
  else aimAtOpnsense("status/");
  const result = call(api != Api.UNIFI);
  if (result || replyHas(api == Api.UNIFI ? '"auth":"none"' : '"authtype":"none"')) return result;
  return replyError() ? replyError() : Reason.CREDENTIALS;
}

/** Returns 0, or a Reason or a Status. The probe tells whether it worked. */
export function logOn(api: Api): i32 {
  if (api == Api.UNIFI) aimAtUnifi("/login");
  else aimAtOpnsense("logon/");
  visit.submissions++;
  return call(true);
}
