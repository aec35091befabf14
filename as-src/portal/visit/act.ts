import { Bytes } from "../../base/bytes";
import * as host from "../../generated/host";
import { resolve } from "../../http/resolve";
import { attempt, portalEmail } from "../../open/attempt";
import { Reason } from "../../open/reason";
import { Action, exchange, PAGE_QUERY } from "../exchange";
import { address, fields, moveToTarget, pathEnd, target } from "./browser";
import { completeScriptedForm } from "./scripted-forms";
import { base, MAX_SUBMISSIONS, submitted, visit } from "./state";

// Makes the next request out of what `portal_page` found.

const part = Bytes.reserve(0);

/** Puts the page's own query where a script asked for it. */
function expandTarget(): void {
  const at = target.indexOf(PAGE_QUERY, 0);
  const end = target.length;
  if (at == end) return;
  target.appendRange(address, pathEnd(), address.length).appendRange(target, at + 1, end);
  target.remove(at, end);
}

function aim(): bool {
  expandTarget();
  // A form without an action goes to its own page, whatever the base.
  if (target.length) resolve(address, base);
  if (!moveToTarget()) return false;
  visit.posts = exchange.action == Action.POST_FORM;
  if (exchange.action != Action.GET_FORM) return !fields.overflowed;
  address.length = pathEnd();
  address.text("?").append(fields);
  target.clear();
  return moveToTarget();
}

/** A portal that shows the same page again, or complains about the last try, has said no. */
function isRepeat(place: u32, content: u32): bool {
  for (let at = 0; at < submitted.length; at += 12) {
    if (submitted.u32At(at) != place) continue;
    if (exchange.complains || submitted.u32At(at + 4) == content) return true;
    if (submitted.u32At(at + 8) == exchange.pageHash) return true;
  }
  return false;
}

function countSubmission(): i32 {
  const place = part.view(address, 0, pathEnd()).hash();
  const content = address.hash() ^ fields.hash();
  if (isRepeat(place, content)) return Reason.REFUSED;
  if (exchange.complains && visit.submissions && exchange.action == Action.LINK) return Reason.REFUSED;
  if (visit.submissions >= MAX_SUBMISSIONS) return Reason.PORTAL_FAILED;
  visit.submissions++;
  if (exchange.asksEmail && !portalEmail.length && exchange.action >= Action.GET_FORM)
    visit.lackedEmail = true;
  submitted.putU32(place).putU32(content).putU32(exchange.pageHash);
  return Reason.NONE;
}

function reasonForDeadEnd(): i32 {
  if (exchange.demand) return exchange.demand;
  return exchange.complains || visit.status == 403 ? Reason.REFUSED : Reason.PORTAL_FAILED;
}

/** Prepares the request that the page leads to. Returns a Reason if there is none to make. */
export function act(): i32 {
  if (exchange.refuses && visit.submissions) return Reason.REFUSED;
  completeScriptedForm();
  if (!exchange.action) return reasonForDeadEnd();
  if (!aim()) return Reason.PORTAL_FAILED;
  if (exchange.action != Action.FOLLOW) return countSubmission();
  host.delayMs(max(min(exchange.waitSeconds * 1000, attempt.portalLimitMs - host.uptimeMs()), 0));
  return Reason.NONE;
}
