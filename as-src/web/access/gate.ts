import { Bytes } from "../../base/bytes";
import { Limit } from "../../generated/constants";
import { MaxBytes } from "../../generated/setting-limits";
import { Setting } from "../../generated/settings";
import { hasSetting } from "../../settings/store";
import { beginReply, endReply, headers, refuse, shareReplies } from "../reply";
import { methodIs, readField } from "../request";
import { readBasicPassword } from "./basic";
import { Caller, isScripted, needsPreflight } from "./caller";
import { guessIsRight, refuseEarlyGuess } from "./guesses";
import { holdsSession } from "./session";

// Who may do what. docs/device-api.md has the rules as a table. Settings must be loaded.

/** Whom a route is for. */
export const enum Audience {
  /** The device's own page, before it has logged in. */
  LOGIN_FORM,
  OWNER,
  /** The analyzer may read it too. */
  ANALYZER,
}

const cookies = Bytes.reserve(Limit.REQUEST_HEADER_BYTES);
const password = Bytes.reserve(MaxBytes.WEB_PASSWORD);

export function hasPassword(): bool {
  return hasSetting(Setting.WEB_PASSWORD);
}

export function isLoggedIn(): bool {
  readField("cookie", cookies);
  return !hasPassword() || holdsSession(cookies);
}

function mayAsk(caller: Caller, audience: Audience, changes: bool): bool {
  if (caller == Caller.OWN) return true;
  if (audience == Audience.LOGIN_FORM) return false;
  if (!hasPassword()) return !changes && audience == Audience.ANALYZER && caller != Caller.OTHER_SITE;
  return !changes || (caller != Caller.OPAQUE && needsPreflight());
}

function refuseCaller(): bool {
  refuse("403 Forbidden", "A page from elsewhere may not do this.");
  return false;
}

function checkBasic(caller: Caller): bool {
  const given = readBasicPassword(password);
  if (given && refuseEarlyGuess()) return false;
  if (given && guessIsRight(password)) return true;
  // A browser would answer this header with its own prompt, over the login form or on another site.
  if (caller == Caller.OWN && !isScripted()) {
    headers.text('WWW-Authenticate: Basic realm="WiFi Locator", charset="UTF-8"\n');
  }
  refuse("401 Unauthorized", given ? "That password is wrong." : "This device needs its password.");
  return false;
}

/** Whether the request may be served. If not, it has been refused. */
export function admit(caller: Caller, audience: Audience): bool {
  if (!mayAsk(caller, audience, !methodIs("get"))) return refuseCaller();
  shareReplies(true);
  if (audience == Audience.LOGIN_FORM || !hasPassword()) return true;
  // A browser adds the cookie by itself, so it proves nothing about another page.
  return (caller == Caller.OWN && isLoggedIn()) || checkBasic(caller);
}

export function answerPreflight(caller: Caller, audience: Audience): void {
  if (!mayAsk(caller, audience, false)) {
    refuseCaller();
    return;
  }
  shareReplies(true);
  headers
    .text("Access-Control-Allow-Methods: GET")
    .text(hasPassword() && caller != Caller.OPAQUE ? ", POST, DELETE\n" : "\n");
  headers.text("Access-Control-Allow-Headers: Authorization, Content-Type, X-Requested-With\n");
  headers.text("Access-Control-Allow-Private-Network: true\n");
  beginReply("200 OK", "text/plain");
  endReply();
}
