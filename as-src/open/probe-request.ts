import { Bytes } from "../base/bytes";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { framing, headerName, nextHeader, readStatus, replyError } from "../http/reply";
import { beginRequest, endRequest, putHeader } from "../http/request";
import { disconnect } from "../net/connection";
import { Url } from "../net/url";

/** What a probe finds, unless it is a Status. */
export const enum Reach {
  ONLINE,
  /** Something else answered in the probe's place. */
  INTERCEPTED,
}

/** The Date header of the last probe's reply. */
export const probeDate = Bytes.reserve(32);
const value = Bytes.reserve(32);
const url = Url.reserve();

function readAnswer(): i32 {
  const status = readStatus();
  while (nextHeader(value)) if (headerName.is("date")) probeDate.clear().append(value);
  if (replyError()) return replyError();
  return status == 204 && !framing.wantsMore() ? Reach.ONLINE : Reach.INTERCEPTED;
}

/** Returns a Reach or a Status. Only a 204 without a body, from the address itself, means online. */
export function probe(address: Bytes): i32 {
  probeDate.clear();
  if (!url.parse(address)) return Status.INVALID;
  // A portal's forged answer would outlast its acceptance, and even its network.
  host.netForgetNames();
  beginRequest("GET", url);
  putHeader("Cache-Control").text("no-cache");
  endRequest();
  const reach = readAnswer();
  disconnect();
  return reach;
}
