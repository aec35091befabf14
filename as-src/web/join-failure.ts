import { Status } from "../generated/constants";

/** Why `wifiJoin` failed, for a person. */
export function joinFailureText(status: i32): string {
  if (status == Status.REFUSED) return "The network refused the password.";
  if (status == Status.NOT_FOUND) return "The network was not found. It must be in range and on 2.4 GHz.";
  if (status == Status.NO_ADDRESS) return "The network gave the device no address.";
  return "The network did not answer.";
}

/** The same for a program. */
export function joinFailureReason(status: i32): string {
  if (status == Status.REFUSED) return "password";
  if (status == Status.NOT_FOUND) return "not_found";
  return status == Status.NO_ADDRESS ? "no_address" : "timeout";
}
