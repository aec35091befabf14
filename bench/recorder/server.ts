import { readdirSync, rmSync, statSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { get as getSecurely } from "node:https";
import { dirname, join } from "node:path";
import Database from "better-sqlite3";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { freePort, scratchFolder, start, until, type Running } from "../../test/support/process.ts";
import { publish, track, writeTrack } from "./load.ts";

export interface Server {
  name: string;
  url: string;
  mqtt: string;
  /** The processes whose CPU time and memory count. */
  pids: number[];
  /** Starts its build's `locator` command, if it is a companion. */
  locator?(args: string[]): Running;
  /** Prints each device's last position from the command line. */
  catLast?(): Running;
  importFile?(path: string): Promise<void>;
  /** Tables and indexes, without the write-ahead log, which is reused. */
  diskBytes(): number;
  addTrack(from: number, to: number): Promise<void>;
  stop(): Promise<unknown>;
}

export async function succeeded(running: Running): Promise<void> {
  if ((await running.exited) !== 0) throw new Error(running.stderr);
}

async function untilServing(running: Running, url: string): Promise<void> {
  await until("the server", async () => running.child.exitCode !== null || (await fetch(url)).ok);
  if (running.child.exitCode !== null) throw new Error(`${running.stderr}Has it been built?`);
}

function sqliteBytes(file: string): number {
  const database = new Database(file, { readonly: true });
  const pragma = (name: string): number => database.pragma(name, { simple: true }) as number;
  const bytes = pragma("page_count") * pragma("page_size");
  database.close();
  return bytes;
}

function folderBytes(folder: string): number {
  const files = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, String(name))));
  return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
}

/** Starts the `locator serve` of a built checkout on a scratch folder. */
export async function startOurs(
  name: string,
  checkout: string,
  { db, mosquitto }: { db?: string; mosquitto: boolean },
): Promise<Server> {
  const [http, mqtt, data] = [await freePort(), await freePort(), scratchFolder()];
  const broker = mosquitto ? await startMosquitto({ port: mqtt }) : undefined;
  const store = ["--data", data, ...(db ? ["--db", db] : [])];
  const locator = (args: string[]): Running =>
    start(process.execPath, [join(checkout, "dist/locator.js"), ...args]);
  const messages = broker ? ["--broker", broker.url] : ["--mqtt-port", `${mqtt}`];
  const running = locator(["serve", ...store, "--http-port", `${http}`, ...messages]);
  const url = `http://127.0.0.1:${http}`;
  await untilServing(running, `${url}/healthz`);
  const importFile = (path: string): Promise<void> => succeeded(locator(["import", ...store, path]));
  return {
    name,
    url,
    mqtt: `mqtt://127.0.0.1:${mqtt}`,
    pids: [running.child.pid!],
    locator,
    importFile,
    catLast: () => locator(["cat", ...store, "--last"]),
    diskBytes: () => (db ? NaN : sqliteBytes(join(data, "locator.db"))),
    async addTrack(from, to) {
      const folder = scratchFolder();
      writeTrack(folder, from, to);
      await importFile(folder);
      rmSync(folder, { recursive: true });
    },
    stop: () => running.stop().then(() => broker?.stop()),
  };
}

/** Starts an OwnTracks Recorder on loopback; its `ocat` lies beside it. With `--norevgeo` 1.0.1 would crash. */
export async function startRecorder(binary: string): Promise<Server> {
  const [http, broker, store] = [await freePort(), await startMosquitto(), scratchFolder()];
  await succeeded(start(binary, ["--storage", store, "--initialize"]));
  const running = start(binary, [
    ...["--storage", store, "--doc-root", scratchFolder(), "--geokey", "", "--quiet", "--qos", "1"],
    ...["--host", "127.0.0.1", "--port", `${broker.port}`],
    ...["--http-host", "127.0.0.1", "--http-port", `${http}`, "owntracks/#"],
  ]);
  const url = `http://127.0.0.1:${http}`;
  await untilServing(running, `${url}/api/0/version`);
  return {
    ...attach(url, broker.url, [running.child.pid!], store),
    name: "Recorder",
    catLast: () => start(join(dirname(binary), "ocat"), ["--storage", store, "--last"]),
    stop: () => running.stop().then(() => broker.stop()),
  };
}

/** A server that someone else started. */
export function attach(url: string, mqtt: string, pids: number[], store: string | undefined): Server {
  return {
    name: "that",
    url: url.replace(/\/$/, ""),
    mqtt,
    pids,
    diskBytes: () => (store ? folderBytes(store) : NaN),
    async addTrack(from, to) {
      if (store) writeTrack(store, from, to);
      else await publish(mqtt, track(from, to), { connections: 1, window: 1000 });
    },
    stop: async () => {},
  };
}

/** Passes each piece of the answer to `read`, and keeps none of it. */
export async function download(server: Server, path: string, read: (text: string) => void): Promise<void> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    (server.url.startsWith("https") ? getSecurely : get)(server.url + path, resolve).on("error", reject);
  });
  if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}`);
  for await (const piece of response.setEncoding("latin1")) read(piece as string);
}

export async function countPoints(server: Server, path: string): Promise<number> {
  const marker = '"isotst"';
  let [found, tail] = [0, ""];
  await download(server, path, (piece) => {
    found += (tail + piece).split(marker).length - 1;
    tail = (tail + piece).slice(1 - marker.length);
  });
  return found;
}

/** An outside broker acknowledges for itself, so only the server can say that a position has come through. */
export async function untilLast(server: Server, topic: string, tst: number): Promise<void> {
  const [, user, device] = topic.split("/");
  const isLast = async (): Promise<boolean> => {
    let answer = "";
    await download(server, `/api/0/last?user=${user}&device=${device}`, (piece) => (answer += piece));
    return answer.includes(String(tst));
  };
  await until("the last message to be stored; the broker may have dropped it", isLast, 600_000);
}
