import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { MaxBytes } from "../generated/setting-limits";
import { Setting } from "../generated/settings";
import { Token } from "../json/reader";
import { hasSetting, loadSettings } from "../settings/store";
import { guessIsRight, refuseEarlyGuess } from "../web/access/guesses";
import { grantSession } from "../web/access/session";
import { memberName, readMembers } from "../web/json-body";
import { beginRefusal, endRefusalWith, refuseField, replyOk } from "../web/reply";

const value = Bytes.reserve(MaxBytes.WEB_PASSWORD);
const password = Bytes.reserve(MaxBytes.WEB_PASSWORD);
let given = false;

function accept(token: Token): bool {
  if (token != Token.STRING || !memberName.is("password")) return true;
  password.clear().append(value).overflowed = value.overflowed;
  given = true;
  return true;
}

function logIn(): void {
  if (!given) return refuseField("password", "text");
  if (!hasSetting(Setting.WEB_PASSWORD)) return replyOk();
  if (refuseEarlyGuess()) return;
  if (guessIsRight(password)) {
    grantSession();
    return replyOk();
  }
  beginRefusal("401 Unauthorized").text("That password is wrong.");
  endRefusalWith("field", "password");
}

/** POST /api/login. */
export function run(): void {
  loadSettings();
  if (readMembers(value, accept)) logIn();
  handOver("web");
}
