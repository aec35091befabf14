import { decodeBatch, type DeviceClock } from "../../../protocol/batch.ts";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import { asByte, decodeText } from "../../../protocol/text.ts";
import { MAX_MESSAGE_BYTES, MAX_PACKET_BYTES, MAX_TOPIC_BYTES, parseShallowJson } from "../base/limits.ts";
import type { Message } from "../base/message.ts";
import { byDevice, claimName, deviceName, isPing, type DeviceName } from "../base/names.ts";
import { configurationOf, mayHoldSettings, withoutSettings } from "../base/phone-settings.ts";
import { nowSeconds } from "../base/time.ts";
import { matches, parseTopic, SCAN_FILTERS } from "../base/topics.ts";
import type { Config } from "../config/schema.ts";
import type { DeviceChange } from "../store/devices.ts";
import type { NewRecord } from "../store/records.ts";
import type { Corrects } from "../store/scans.ts";
import { decrypt } from "./encryption.ts";
import { greenwichLocation, normalMessage } from "./owntracks.ts";

export interface Delivery {
  topic: string;
  payload: Buffer;
  /** It may have been stored before, and only its acknowledgement lost. */
  redelivered?: boolean;
  /** The broker kept it from earlier, and sends it because of a new subscription. */
  replayed?: boolean;
  http?: boolean;
}

/** What one message asks of the store. */
export interface Reading {
  name?: DeviceName;
  message?: Message;
  record?: NewRecord;
  scans?: Scan[];
  logId?: number;
  clock?: DeviceClock;
  corrects?: Corrects;
  change?: DeviceChange;
  /** Why the message, or a part of it, is set aside. */
  fault?: string;
}

/** The field in which the companion signs what it publishes, so as to know it when it comes back. */
export const ORIGIN_FIELD = "_origin";
/** Messages that replace their predecessor instead of adding to the history. */
const DOCUMENTS = ["card", "waypoints", "configuration"] as const;
const MAX_SCANS_PER_MESSAGE = 10_000;

const always: Corrects = () => true;
const unlessFromLog: Corrects = (_, storedFromLog) => !storedFromLog;

function readBatch(payload: Buffer): Reading {
  const { scans, logId, clock, lost, backlog, reportSeconds, batteryMillivolts } = decodeBatch(payload);
  const change = { lost, backlog, report_seconds: reportSeconds, battery_mv: batteryMillivolts ?? null };
  return { scans, logId, clock, change, corrects: always };
}

/** One bad scan in a list must not cost the others. */
function readScanJson(payload: Buffer): Reading {
  // ESP32_Locator writes an SSID's bytes as they are.
  const value = parseShallowJson(decodeText(payload, asByte));
  if (!Array.isArray(value)) return { scans: [parseScan(value)], corrects: unlessFromLog };
  if (value.length > MAX_SCANS_PER_MESSAGE) throw new InputError(`more than ${MAX_SCANS_PER_MESSAGE} scans`);
  let fault: string | undefined;
  const scans = value.flatMap((scan, index) => {
    try {
      return parseScan(scan, `scans[${index}]`);
    } catch (error) {
      fault ??= messageOf(error);
      return [];
    }
  });
  return { scans, fault, corrects: unlessFromLog };
}

function checkSize(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw new InputError(`the ${what} has ${bytes} bytes; the limit is ${limit}`);
}

/** Turns messages into readings, without touching the store. */
export class Reader {
  readonly #keyOf: (name: DeviceName) => string | undefined;
  readonly #tids: Map<string, string>;

  constructor(
    private readonly config: Config,
    private readonly origin: string,
  ) {
    this.#keyOf = byDevice(config.keys);
    this.#tids = new Map(Object.entries(config.tids));
  }

  /** Undefined for a message that is none of the companion's business. */
  read(delivery: Delivery): Reading | undefined {
    const { topic, payload } = delivery;
    const fromTracker = topic.startsWith("locator/");
    const isScan = fromTracker && SCAN_FILTERS.some((filter) => matches(filter, topic));
    const wanted = isScan || delivery.http || this.config.topics.some((filter) => matches(filter, topic));
    // An empty payload only clears a retained message.
    if (!(wanted || fromTracker) || payload.length === 0) return undefined;
    let name: DeviceName | undefined;
    try {
      checkSize("topic", Buffer.byteLength(topic), MAX_TOPIC_BYTES);
      // The tracker takes the acknowledgement for delivery, so a mistyped topic must not go unnoticed.
      if (!wanted) throw new InputError("scans belong on locator/<user>/<device>/log, last or all");
      const parsed = parseTopic(topic, claimName);
      if (!parsed || topic.includes("\0")) throw new InputError("the topic names no user and device");
      name = deviceName(parsed.user, parsed.device);
      checkSize("message", payload.length, isScan ? MAX_PACKET_BYTES : MAX_MESSAGE_BYTES);
      if (!isScan) return this.#readOwnTracks(delivery, name, parsed.subtopic);
      const reading = parsed.subtopic === "log" ? readBatch(payload) : readScanJson(payload);
      if (delivery.replayed)
        return { name, scans: reading.scans, logId: reading.logId, fault: reading.fault };
      const heard = reading.fault === undefined || reading.scans?.length;
      return { ...reading, name, change: heard ? { ...reading.change, last_seen: nowSeconds() } : undefined };
    } catch (error) {
      // The parser quotes the text around a fault.
      const fault = messageOf(error);
      return { name, fault: mayHoldSettings(payload) ? fault.replace(/(?<=^not valid JSON).*/s, "") : fault };
    }
  }

  #open(payload: Buffer, name: DeviceName): Message {
    // Senders written in C may count a string's closing NUL.
    const [text = ""] = payload
      .toString()
      .replace(/^\uFEFF/, "")
      .split("\0", 1);
    const outer = normalMessage(greenwichLocation(text) ?? parseShallowJson(text));
    if (outer._type !== "encrypted") return outer;
    const key = this.#keyOf(name);
    if (key === undefined)
      throw new InputError(`it is encrypted, and "keys" has no ${name.user}-${name.device}`);
    return { ...normalMessage(parseShallowJson(decrypt(outer.data, key))), _decrypted: true };
  }

  #readOwnTracks(delivery: Delivery, name: DeviceName, subtopic: string): Reading | undefined {
    const { topic, payload, replayed } = delivery;
    const sent = this.#open(payload, name);
    if (sent[ORIGIN_FIELD] === this.origin || "_demo" in sent) return undefined;
    const isSettings = sent._type === "dump" || sent._type === "configuration";
    const message = isSettings ? configurationOf(sent) : withoutSettings(sent);
    const document = DOCUMENTS.find((kind) => kind === message._type);
    if (document) return { name, message, change: { [document]: JSON.stringify(message) } };
    if (replayed && !this.config.broker.useRetained) return undefined;
    if (delivery.http && message._type === "request") return { name, message };
    if (delivery.http) message._http = true;
    const tid = this.#tids.get(topic);
    if (tid !== undefined) message.tid = tid;
    const record: NewRecord = {
      user: name.user,
      device: name.device,
      topic,
      subtopic,
      message,
      unlessPresent: delivery.redelivered || replayed,
      latestOnly: !this.config.history || isPing(name),
    };
    return { name, message, record };
  }
}
