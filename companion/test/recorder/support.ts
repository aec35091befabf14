import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import WebSocket from "ws";
import { define } from "../../../cli/commands/cat.ts";
import { packagePath } from "../../../protocol/paths.ts";
import { scratchFolder, until } from "../../../test/support/process.ts";
import { addRecords } from "../../core/store/records.ts";
import { FEATURES } from "../../features/index.ts";
import { cat, exitCodeOf } from "../../features/recorder/cat/cat.ts";

/** Our own messages, with what OwnTracks Recorder 1.0.1 and its ocat made of them. */
export const FIXTURES = packagePath("companion/test/recorder/fixtures");

export const fixture = (name: string) => JSON.parse(readFileSync(join(FIXTURES, name), "utf8"));

export function writeFile(path: string, content: string | Buffer) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** The files that `setup.json` says were in the Recorder's store beforehand. */
export function addSetupFiles(folder: string) {
  for (const [path, { base64 }] of Object.entries(fixture("setup.json").files)) {
    writeFile(join(folder, path), Buffer.from(base64, "base64"));
  }
}

export function copyOfStore() {
  const folder = join(scratchFolder(), "store");
  cpSync(join(FIXTURES, "store"), folder, { recursive: true });
  addSetupFiles(folder);
  return folder;
}

/** `locator cat` in this process: its own options and output, without the cost of starting Node. */
export async function runCat(args: string[]) {
  const command = new Command().exitOverride();
  const result = { stdout: "", stderr: "", exitCode: 0 };
  define(command);
  command.action(async (files, options) => {
    try {
      for await (const piece of cat(
        { ...options, features: FEATURES },
        files,
        (text) => (result.stderr += text),
      ))
        result.stdout += piece;
    } catch (error) {
      result.stderr += error.message;
      result.exitCode = exitCodeOf(error) ?? 1;
    }
  });
  await command.parseAsync(args, { from: "user" });
  return result;
}

export async function openLive(url: string, headers = {}, query = "") {
  const socket = new WebSocket(`${url.replace("http", "ws")}/ws/last${query}`, { headers });
  const frames: string[] = [];
  socket.on("message", (data) => frames.push(String(data)));
  await once(socket, "open");
  return {
    socket,
    frames,
    /** The frames up to the echo of `text`, which is left out. */
    async ask(text: string) {
      socket.send(text);
      await until(`the echo of ${text}`, () => frames.includes(text));
      return frames
        .splice(0)
        .filter((frame) => frame !== text)
        .map((frame) => JSON.parse(frame));
    },
  };
}

export const location = (tst: number, fields = {}) => ({
  _type: "location",
  lat: 48.2,
  lon: 16.37,
  tst,
  ...fields,
});

/** Stores messages as `user/device` without the round trips of MQTT. */
export function addMessages(store, name: string, messages: object[], more = {}) {
  const [user, device] = name.split("/");
  return store.write((tx) =>
    addRecords(
      tx,
      messages.map((message) => ({ user, device, message, ...more })),
    ),
  );
}
