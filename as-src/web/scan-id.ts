import { findScan } from "../log/read";
import { numberParameter } from "./query";
import { refuse, refuseField } from "./reply";

/** Leaves the scan that the parameter `id` names in `scan`, or refuses the request. The log must be mounted. */
export function findRequestedScan(): bool {
  const id = numberParameter("id");
  if (id < 0) refuseField("id", "the number of a scan");
  else if (findScan(<u32>id)) return true;
  else refuse("404 Not Found", "There is no scan with that id.");
  return false;
}
