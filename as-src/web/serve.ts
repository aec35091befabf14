import { handOver } from "../base/handover";
import { putJsonBool } from "../json/writer";
import { hostIsOwn, identifyCaller } from "./access/caller";
import { admit, answerPreflight, hasPassword, isLoggedIn } from "./access/gate";
import { endSessions } from "./access/session";
import { redirectToPage, sendIcon, sendPage } from "./pages";
import { readPath } from "./query";
import {
  beginJsonReply,
  body,
  endReply,
  headers,
  letReplyLeave,
  refuse,
  replyOk,
  shareReplies,
} from "./reply";
import { methodIs } from "./request";
import { audience, countsAsUse, findRoute, handler, methodIsAllowed, putAllowedMethods } from "./routes";
import { state } from "./state";

export const enum Outcome {
  ANSWERED,
  HANDED_OVER,
  SLEEP,
}

function refusePath(): void {
  refuse("404 Not Found", "There is no such route.");
}

function serveOutsideApi(own: bool): void {
  const path = readPath();
  if (own && methodIs("get") && path.is("/")) sendPage();
  else if (own && path.is("/favicon.ico")) sendIcon();
  // Windows would ask again and again for a proxy script that redirects.
  else if (path.is("/wpad.dat")) refusePath();
  else if (!own || (state.hosting && methodIs("get") && !path.hasAt(0, "/api/"))) redirectToPage();
  else refusePath();
}

function showSession(): void {
  putJsonBool(beginJsonReply().text('{"password_set":'), hasPassword());
  putJsonBool(body.text(',"logged_in":'), isLoggedIn()).text("}");
  endReply();
}

function logOut(): void {
  endSessions();
  replyOk();
}

function serveHere(): Outcome {
  if (readPath().is("/api/sleep")) {
    replyOk();
    letReplyLeave();
    return Outcome.SLEEP;
  }
  if (readPath().is("/api/logout")) logOut();
  else showSession();
  return Outcome.ANSWERED;
}

function refuseMethod(): void {
  putAllowedMethods(headers.text("Allow: ")).text("\n");
  refuse("405 Method Not Allowed", "This route does not take that method.");
}

/** Answers every request that is not an admitted call of the API. */
function passesGate(): bool {
  shareReplies(false);
  const own = hostIsOwn();
  if (!own || !findRoute(readPath())) serveOutsideApi(own);
  else if (methodIs("options")) answerPreflight(identifyCaller(), audience);
  else if (!methodIsAllowed()) refuseMethod();
  else return admit(identifyCaller(), audience);
  return false;
}

/** Answers the pending request, or names the module that will. */
export function serve(): Outcome {
  if (!passesGate()) return Outcome.ANSWERED;
  state.inUse = countsAsUse;
  if (!handler.length) return serveHere();
  handOver(handler);
  return Outcome.HANDED_OVER;
}
