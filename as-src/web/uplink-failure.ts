import { Bytes } from "../base/bytes";
import { putSigned } from "../base/numbers";
import { Status } from "../generated/constants";
import { Stage } from "../uplink/delivery";
import { joinFailureText } from "./join-failure";

function connectFailure(status: i32): string {
  if (status == Status.NOT_FOUND) return "The broker's name was not found.";
  if (status == Status.UNTRUSTED) return "The broker's certificate is not trusted.";
  return status == Status.REFUSED ? "The broker could not be reached." : "The broker did not answer.";
}

/** `code` is that of the CONNACK. */
function putLoginFailure(out: Bytes, code: i32): Bytes {
  if (code < 0) return out.text("The broker did not answer the login.");
  out.text("The broker refused the ");
  if (code == 4 || code == 5) return out.text("user or password.");
  return code == 2 ? out.text("client id.") : putSigned(out.text("session with code "), code).text(".");
}

/** Why an uplink ended at a Stage, as a sentence that needs no escaping. */
export function putUplinkFailure(out: Bytes, stage: i32, detail: i32): Bytes {
  if (stage == Stage.JOIN) return out.text(joinFailureText(detail));
  if (stage == Stage.PORTAL) return out.text("No open network led to the internet.");
  if (stage == Stage.ADDRESS) return out.text("An MQTT address in the settings cannot be used.");
  if (stage == Stage.CONNECT) return out.text(connectFailure(detail));
  if (stage == Stage.LOGIN) return putLoginFailure(out, detail);
  if (detail == Status.TIMEOUT) return out.text("The broker did not acknowledge the scans in time.");
  return out.text("The connection broke while sending. Check that the user may publish to the topic.");
}
