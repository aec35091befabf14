import { Bytes } from "../../base/bytes";
import { findField, putEncoded, readField, reopenField } from "../../http/form-data";
import { Action, exchange } from "../exchange";
import { address, fields, scratch, target } from "./browser";

// Products whose accept button runs a script that completes the request. This does what that script would.

function hasField(name: string): bool {
  return findField(fields, name) >= 0;
}

function isBlank(name: string): bool {
  return hasField(name) && !readField(fields, name, scratch.clear()).length;
}

function putParameter(out: Bytes, name: string): void {
  putEncoded(out, readField(address, name, scratch.clear()));
}

function completeCisco(): void {
  reopenField(fields, "buttonclicked").text("4");
  if (isBlank("redirect_url")) putParameter(reopenField(fields, "redirect_url"), "redirect");
  if (findField(address, "switch_url") >= 0) readField(address, "switch_url", target.clear());
}

/** A page of the venue's own, which Meraki tells in the query where its button is to lead. */
function completeMeraki(): void {
  readField(address, "base_grant_url", target.clear()).text("?continue_url=");
  putParameter(target, "user_continue_url");
  exchange.action = Action.LINK;
}

/** Changes the page's action, `target` and `fields`. It uses `scratch`. */
export function completeScriptedForm(): void {
  if (hasField("buttonclicked")) completeCisco();
  // FortiGate.
  else if (hasField("magic") && hasField("answer")) reopenField(fields, "answer").text("1");
  else if (exchange.scriptedButton && !exchange.demand && !(exchange.certain && target.length)) {
    if (findField(address, "base_grant_url") >= 0) completeMeraki();
  }
}
