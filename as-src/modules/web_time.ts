import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { datingDue } from "../clock/clock";
import { offerTime } from "../clock/sync";
import { EARLIEST_TIMESTAMP } from "../generated/constants";
import { Token } from "../json/reader";
import { scaledNumber } from "../json/reader-number";
import { putJsonBool } from "../json/writer";
import { memberName, readMembers } from "../web/json-body";
import { beginJsonReply, endReply, refuseField } from "../web/reply";

/** The start of 2100. Milliseconds, sent by mistake, lie far beyond. */
const LATEST_MS: i64 = 4102444800000;

const value = Bytes.reserve(48);
let unixMs: i64 = 0;

function accept(token: Token): bool {
  if (memberName.is("time")) unixMs = token == Token.NUMBER ? scaledNumber(value, 3) : 0;
  return true;
}

/** Returns whether the clock took the time. */
function setClock(): bool {
  if (unixMs < <i64>EARLIEST_TIMESTAMP * 1000 || unixMs >= LATEST_MS) {
    refuseField("time", "a number of Unix seconds, from September 2001 to 2099");
    return false;
  }
  const taken = offerTime(unixMs);
  putJsonBool(beginJsonReply().text('{"ok":true,"taken":'), taken).text("}");
  endReply();
  return taken;
}

/** POST /api/time. */
export function run(): void {
  const taken = readMembers(value, accept) && setClock();
  handOver(taken && datingDue() ? "redate" : "web");
}
