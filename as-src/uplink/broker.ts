import { Bytes } from "../base/bytes";
import { putHex } from "../base/numbers";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { block, ring } from "../log/ring";
import { endSession, publish, startSession } from "../mqtt/client";
import { connect, disconnect, limitConnections } from "../net/connection";
import { Url } from "../net/url";
import { readCa, readSetting } from "../settings/store";
import { Stage } from "./delivery";
import { link } from "./link";

// Reaches the broker of an MQTT setting, keeping one session for as long as the broker stays the same.

const HANDSHAKE_MS = 4000;

/** The first failure of this wake. */
export let failedStage: i32 = Stage.DONE;
export let failedDetail = 0;
let acknowledged: bool = false;

const text = Bytes.reserve(255);
const url = Url.reserve();
const currentText = Bytes.reserve(255);
const current = Url.reserve();
const topic = Bytes.reserve(0);
const clientId = Bytes.reserve(128);
const user = Bytes.reserve(128);
const password = Bytes.reserve(128);
let online: bool = false;
let reachable: bool = false;

function failed(stage: i32, detail: i32): bool {
  if (failedStage == Stage.DONE) {
    failedStage = stage;
    failedDetail = detail;
  }
  return false;
}

function logIn(): i32 {
  if (!readSetting(Setting.MQTT_CLIENT_ID, clientId).length)
    putHex(clientId.text("locator-"), ring.id, 8, false);
  return startSession(
    clientId,
    readSetting(Setting.MQTT_USERNAME, user),
    readSetting(Setting.MQTT_PASSWORD, password),
  );
}

function openSession(): bool {
  // The block is not in use yet, and is the only buffer that holds a certificate.
  const ca = block.bytes.clear();
  let result = url.secure ? readCa(ca) : Status.OK;
  const patienceMs = link.patienceMs + (url.secure ? HANDSHAKE_MS : 0);
  limitConnections(min(host.uptimeMs() + patienceMs, link.limitMs));
  if (result >= 0 || result == Status.NOT_FOUND) result = connect(url, ca);
  if (result >= 0) result = logIn();
  limitConnections(link.limitMs);
  return result == 0 || failed(result > 0 ? Stage.LOGIN : Stage.CONNECT, result);
}

export function leaveBroker(): void {
  if (online) endSession();
  else disconnect();
  online = false;
}

function parseAddress(): bool {
  const usable = url.parse(text) && url.mqtt && url.rest.length > 1;
  topic.view(url.rest, 1, url.rest.length);
  return usable || failed(Stage.ADDRESS, Status.INVALID);
}

/** A broker may drop a session over one topic and still take the others, but one that never answered won't. */
function needsSession(): bool {
  if (url.sameServer(current) && (online || !reachable)) return false;
  leaveBroker();
  return current.parse(currentText.clear().append(text));
}

/** False if the setting is empty or its broker can't be had. It spoils the log's `block`. */
export function reachBroker(setting: i32): bool {
  if (!readSetting(setting, text).length || !parseAddress()) return false;
  if (needsSession()) online = reachable = openSession();
  return online;
}

/** A broker that takes some messages and hangs up on others is there, and costs no time. */
export function isOnlyChoosy(): bool {
  return acknowledged && failedStage == Stage.PUBLISH && failedDetail == Status.CLOSED;
}

/** For a failure that another try will make good or repeat. */
export function forgetFailure(): void {
  failedStage = Stage.DONE;
  failedDetail = 0;
}

/** Publishes on the topic of the setting last reached. */
export function deliver(retained: bool, write: (out: Bytes) => Bytes): bool {
  const result = publish(topic, retained, write);
  online = result == Status.OK;
  if (online) acknowledged = true;
  return online || failed(Stage.PUBLISH, result);
}
