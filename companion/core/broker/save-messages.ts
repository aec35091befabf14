import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeBatch } from "../../../protocol/batch.ts";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { parseScans } from "../../../protocol/scan-file.ts";
import { asByte, decodeText } from "../../../protocol/text.ts";
import { createClient, endClient, isWrongVersion, reasonOf, unescaped } from "./connection.ts";

interface SaveOptions {
  /** `mqtt[s]://host[:port]/topic`, as in the device's settings. */
  url: string;
  username?: string;
  password?: string;
  /** The path of the authority that the broker's certificate comes from. */
  ca?: string;
  folder: string;
  follow: boolean;
  waitSeconds: number;
  onSaved(path: string): void;
  onWarning(text: string): void;
}

/** By hand, because to a URL parser the wildcard `#` starts a fragment. */
function splitUrl(url: string): { broker: string; topic: string } {
  const [, broker = "", topic = ""] = /^(mqtts?:\/\/[^/]+)\/(.+)$/.exec(url) ?? [];
  if (URL.canParse(broker)) return { broker, topic: unescaped(topic) ?? "" };
  throw new InputError("the address must look like mqtt://host:1883/locator/last");
}

/** In local time. Messages of one second are numbered, so that none overwrites another. */
function save(folder: string, content: Uint8Array | string): string {
  const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000).toISOString();
  const stem = join(folder, `LocatorScan_${local.slice(0, 19).replace(/[-:]/g, "").replace("T", "_")}`);
  for (let n = 1; ; n++) {
    const path = `${stem}${n > 1 ? `_${n}` : ""}.json`;
    try {
      writeFileSync(path, content, { flag: "wx" });
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
  }
}

/** An array of scans, also for a single scan or a batch. Anything else is saved as it came, with a warning. */
function contentOf(topic: string, payload: Buffer, warn: (text: string) => void): Uint8Array | string {
  const isCborMap = (payload[0] ?? 0) >> 5 === 5;
  try {
    // ESP32_Locator writes an SSID's bytes as they are.
    const scans = isCborMap
      ? decodeBatch(payload).scans
      : parseScans(JSON.parse(decodeText(payload, asByte)), "the message");
    return `${JSON.stringify(scans, null, 2)}\n`;
  } catch (error) {
    warn(`${topic} does not hold scans: ${messageOf(error)}`);
    return payload;
  }
}

/** Saves a topic's retained message, or else its next one, as a scan file. With `follow` it never returns. */
export async function saveMessages(options: SaveOptions): Promise<void> {
  const { folder, follow, waitSeconds, onSaved, onWarning } = options;
  const { broker, topic } = splitUrl(options.url);
  mkdirSync(folder, { recursive: true });
  const client = createClient(broker, { folder: ".", broker: options }, {});
  let timer: NodeJS.Timeout | undefined;
  let subscribed = false;
  let previous: Buffer | undefined;
  await new Promise<void>((resolve, reject) => {
    timer = setTimeout(() => {
      if (!subscribed) reject(new InputError(`the broker did not answer within ${waitSeconds} s`));
      else if (!follow)
        reject(new InputError(`${topic} has no retained message, and none came in ${waitSeconds} s`));
    }, waitSeconds * 1000);
    client.on("error", (error) => {
      if (!subscribed && !isWrongVersion(error)) reject(new InputError(`cannot connect: ${reasonOf(error)}`));
    });
    client.on("connect", () => {
      subscribed = true;
      client.subscribe(topic, { qos: 1 }, (error) => {
        if (error && client.connected)
          reject(new InputError(`cannot subscribe to ${topic}: ${error.message}`));
      });
    });
    client.on("message", (from, payload, { retain }) => {
      // A reconnection brings the retained message again.
      if (payload.length === 0 || (previous && (!follow || (retain && payload.equals(previous))))) return;
      previous = payload;
      try {
        onSaved(save(folder, contentOf(from, payload, onWarning)));
        if (!follow) resolve();
      } catch (error) {
        reject(error);
      }
    });
    client.connect();
  }).finally(() => {
    clearTimeout(timer);
    return endClient(client);
  });
}
