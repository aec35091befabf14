import { handOver } from "../base/handover";
import { putUnsigned } from "../base/numbers";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { readStatus, skipHeaders } from "../http/reply";
import { disconnect, limitConnections } from "../net/connection";
import { loadSettings } from "../settings/store";
import { Answer, readAnswer } from "../web/locate/answer";
import { loadLookup, saveLookup } from "../web/locate/lookup";
import { askService } from "../web/locate/question";
import { refuseLookup } from "../web/locate/refusal";
import { hasServiceKey } from "../web/locate/service";
import { beginRefusal, endRefusalWith } from "../web/reply";

const PATIENCE_MS = 20000;
const BAD_GATEWAY = "502 Bad Gateway";

function refuseSilence(status: i32): void {
  if (status == Status.UNTRUSTED)
    refuseLookup(BAD_GATEWAY, "service", "The location service's certificate is not trusted.");
  else
    refuseLookup(
      "503 Service Unavailable",
      "no_network",
      "The location service could not be reached. Is the network online?",
    );
}

function refuseKey(): void {
  const sentence = hasServiceKey()
    ? "The API key was refused. Check it, and that it may use geolocation."
    : "This service wants its own API key. Enter one in the settings.";
  refuseLookup(BAD_GATEWAY, "bad_key", sentence);
}

function refuseUnusable(status: i32): void {
  putUnsigned(beginRefusal(BAD_GATEWAY).text("The location service answered "), status).text(
    " without a position.",
  );
  endRefusalWith("reason", "service");
}

function refuseAnswer(answer: Answer, status: i32): void {
  if (answer == Answer.NOT_FOUND)
    refuseLookup(
      "404 Not Found",
      "not_found",
      "No location found: the service does not know these networks.",
    );
  else if (answer == Answer.QUOTA)
    refuseLookup("429 Too Many Requests", "quota", "The quota for lookups is spent. Try again later.");
  else if (answer == Answer.BAD_KEY) refuseKey();
  else refuseUnusable(status);
}

/** Whether there is a position. If not, the request has been refused. */
function receivePosition(): bool {
  const status = readStatus();
  if (status < 0) {
    refuseSilence(status);
    return false;
  }
  skipHeaders();
  const answer = readAnswer(status);
  if (answer != Answer.LOCATED) refuseAnswer(answer, status);
  return answer == Answer.LOCATED;
}

/** Asks the location service about the access points that `web_locate` chose. */
export function run(): void {
  loadSettings();
  loadLookup();
  limitConnections(host.uptimeMs() + PATIENCE_MS);
  askService();
  const located = receivePosition();
  disconnect();
  saveLookup();
  handOver(located ? "web_locate_keep" : "web");
}
