import { Bytes } from "../../base/bytes";
import { putSigned } from "../../base/numbers";
import { Status } from "../../generated/constants";
import * as host from "../../generated/host";
import { keepCookie, putCookies } from "../../http/cookies";
import { headerName, nextHeader, readStatus, replyError } from "../../http/reply";
import { beginBody, beginRequest, endRequest, putAuthority, putHeader } from "../../http/request";
import { resolve } from "../../http/resolve";
import { Url } from "../../net/url";
import { FIELDS_BYTES, TARGET_BYTES } from "../exchange";

// The address in hand and the request for it.

const QUESTION = 63;

/** Room for a form that is sent by GET. */
export const address = Bytes.reserve(FIELDS_BYTES);
export const url = Url.reserve();
/** Where to go next: a reply's Location, or what a page leads to. */
export const target = Bytes.reserve(TARGET_BYTES);
export const fields = Bytes.reserve(FIELDS_BYTES);
/** Holds a header's value during `send`, and is free between requests. */
export const scratch = Bytes.reserve(TARGET_BYTES);
/** The scheme and authority of the page that led here. */
const origin = Bytes.reserve(128);

/** Goes from the address in hand to `target`. Returns whether that is a usable web address. */
export function moveToTarget(): bool {
  resolve(address, target);
  return !target.overflowed && !address.overflowed && url.parse(address) && !url.mqtt;
}

/** Portals that guard against forged requests want to know where a form came from. */
export function leavePage(): void {
  putAuthority(origin.clear().text(url.secure ? "https://" : "http://"), url);
}

export function pathEnd(): i32 {
  return address.indexOf(QUESTION, 0);
}

function putOrigin(posts: bool): void {
  if (!origin.length || origin.overflowed) return;
  putHeader("Referer").append(origin).text("/");
  if (posts) putHeader("Origin").append(origin);
}

function writeRequest(posts: bool): void {
  beginRequest(posts ? "POST" : "GET", url);
  putCookies(url);
  putOrigin(posts);
  if (posts) beginBody("application/x-www-form-urlencoded", fields.length).append(fields);
  else endRequest();
}

function takeHeader(): void {
  if (headerName.is("set-cookie")) keepCookie(scratch, url);
  else if (headerName.is("location")) target.clear().append(scratch).overflowed = scratch.overflowed;
}

function readHead(): i32 {
  const status = readStatus();
  target.clear();
  while (nextHeader(scratch)) takeHeader();
  return replyError() ? replyError() : status;
}

/** Leaves out the query, which may hold the owner's address. */
function logRequest(posts: bool, status: i32): void {
  scratch.clear().text(posts ? "portal: POST " : "portal: GET ");
  scratch.appendRange(address, 0, min(pathEnd(), 120)).text(status < Status.OK ? " failed, status " : " ");
  host.log(putSigned(scratch, status));
}

/** Sends the request and reads the reply up to its body. Returns its HTTP status, or a Status. */
export function send(posts: bool): i32 {
  writeRequest(posts);
  const status = readHead();
  logRequest(posts, status);
  return status;
}
