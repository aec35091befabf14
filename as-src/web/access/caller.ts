import { Bytes } from "../../base/bytes";
import { Status } from "../../generated/constants";
import { Url } from "../../net/url";
import { putOwnAddress } from "../address";
import { MAX_ORIGIN_BYTES } from "../reply";
import { methodIs, readField } from "../request";

// Whom a request is for, and which page sent it.

export const enum Caller {
  /** The device's own page, or a client that is no browser. */
  OWN,
  /** A page served from the user's own computer. */
  LOOPBACK,
  /** A page from file://, or from a sandboxed frame on any site. */
  OPAQUE,
  OTHER_SITE,
}

const hostText = Bytes.reserve(64);
const hostName = Url.reserve();
const originText = Bytes.reserve(MAX_ORIGIN_BYTES);
const origin = Url.reserve();
const scratch = Bytes.reserve(64);

/** A name that someone else's DNS can point here must get no data, or their page would be the device's own. */
export function hostIsOwn(): bool {
  if (readField("host", hostText) == Status.NOT_FOUND) return true;
  if (!hostName.parseAuthority(hostText, 0, hostText.length, 80)) return false;
  const name = hostName.host;
  return name.is("locator.local") || name.is("localhost") || name.equals(putOwnAddress(scratch.clear()));
}

function originIsLoopback(): bool {
  return origin.host.is("localhost") || origin.host.is("127.0.0.1");
}

function callerOfOrigin(): Caller {
  if (originText.is("null") || originText.is("file://")) return Caller.OPAQUE;
  if (originText.is("http://[::1]") || originText.hasAt(0, "http://[::1]:")) return Caller.LOOPBACK;
  if (!origin.parse(originText)) return Caller.OTHER_SITE;
  if (hostText.length && origin.sameServer(hostName)) return Caller.OWN;
  return originIsLoopback() ? Caller.LOOPBACK : Caller.OTHER_SITE;
}

/** Follows `hostIsOwn`. */
export function identifyCaller(): Caller {
  if (readField("origin", originText) != Status.NOT_FOUND) return callerOfOrigin();
  // Browsers before 2020 sent a form without its origin.
  if (methodIs("get") || readField("referer", originText) == Status.NOT_FOUND) return Caller.OWN;
  return callerOfOrigin();
}

/** Set by the device's page, and by nothing that a form or a link can send. */
export function isScripted(): bool {
  return readField("x-requested-with", scratch) != Status.NOT_FOUND;
}

/**
 * Whether a browser must have asked first before sending this across sites. The answer never allows
 * credentials, so an Authorization header on such a request is one the page itself knew, not a remembered one.
 */
export function needsPreflight(): bool {
  if (methodIs("delete") || isScripted()) return true;
  readField("content-type", scratch);
  return scratch.hasAt(0, "application/json");
}
