/** A phone's settings hold its password and encryption key, which the companion has no use for. */
import { isObject, type Fields, type Message } from "./message.ts";

const SECRET = /pass|key|url|headers/i;

/** What is kept of Android's `configuration`, or of the one in iOS's `dump`. */
export function configurationOf(message: Message): Message {
  const settings: Fields = isObject(message.configuration) ? message.configuration : message;
  const harmless = Object.entries(settings).filter(([name]) => !SECRET.test(name));
  return { ...Object.fromEntries(harmless), _type: "configuration" };
}

/** For the history. The command `setConfiguration` carries settings too. */
export function withoutSettings(message: Message): Message {
  if (message._type !== "cmd" && message._type !== "dump") return message;
  return { ...message, configuration: undefined };
}

/** For a payload that cannot be read. */
export function mayHoldSettings(payload: Uint8Array): boolean {
  return /"(configuration|password|encryptionKey)"\s*:/.test(Buffer.from(payload).toString("latin1"));
}
