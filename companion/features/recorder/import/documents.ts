import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError } from "../../../../protocol/input-error.ts";
import { decodeJson, guessing } from "../../../../protocol/text.ts";
import { isObject, type Fields } from "../../../core/base/message.ts";
import { deviceName, normalName } from "../../../core/base/names.ts";
import { ensureDevice } from "../../../core/store/devices.ts";
import { addRecords } from "../../../core/store/records.ts";
import { insertRows } from "../../../core/store/statements.ts";
import type { Store, Transaction } from "../../../core/store/store.ts";
import { saveTour } from "../views/tours.ts";
import { checkView } from "../views/view.ts";
import { entriesOf, filesOf, type StoreFile } from "./folders.ts";
import { readMessage } from "./rec-file.ts";

// The small files of a store. What the companion has already is newer, and stays.

export type Warn = (text: string) => void;

const MAX_FILE_BYTES = 8 << 20;
/** What the Recorder adds to the messages in `last/` and `waypoints/`. */
const ADDED_FIELDS = new Set(["topic", "username", "device", "ghash"]);
const SETTINGS = new Map([
  ["extra.json", "recorder.extra"],
  ["http.json", "recorder.replies"],
]);

function readBytes(path: string): Buffer {
  if (statSync(path).size > MAX_FILE_BYTES) throw new InputError(`it is over ${MAX_FILE_BYTES >> 20} MiB`);
  return readFileSync(path);
}

function readObject(path: string, warn: Warn): Fields {
  const value = decodeJson(readBytes(path), "it", guessing(path, warn));
  if (!isObject(value)) throw new InputError("it is not a JSON object");
  return value;
}

function readRecord({ path, user, device = "" }: StoreFile, warn: Warn) {
  const fields = readObject(path, warn);
  const message = readMessage(
    Object.fromEntries(Object.entries(fields).filter(([key]) => !ADDED_FIELDS.has(key))),
  );
  const topic = typeof fields.topic === "string" && !fields.topic.includes("\0") ? fields.topic : undefined;
  return { ...deviceName(user, device), message, topic, source: "import", receivedAt: message.tst };
}

type ImportOne = (tx: Transaction, file: StoreFile, warn: Warn) => Promise<unknown>;

/** A file that is not what its name says is reported and left out. Gives the count of the others. */
async function importEach(
  store: Store,
  files: StoreFile[],
  warn: Warn,
  importOne: ImportOne,
): Promise<number> {
  let count = 0;
  for (const file of files) {
    const failure = await store.write((tx) => tx.attempt(() => importOne(tx, file, warn)));
    if (failure instanceof InputError) warn(`${file.path} was left out: ${failure.message}`);
    else if (failure) throw failure;
    else count++;
  }
  return count;
}

/** A file without a device is for all of the user's. */
function filling(column: "card" | "waypoints" | "configuration"): ImportOne {
  return async (tx, { path, user, device }, warn) => {
    const json = JSON.stringify(readObject(path, warn));
    const empty = tx.db.updateTable("devices").set(column, json).where(column, "is", null);
    if (device === undefined) await empty.where("user", "=", normalName(user)).execute();
    else await empty.where("id", "=", (await ensureDevice(tx, deviceName(user, device))).id).execute();
  };
}

const importPhoto: ImportOne = ({ db }, { path, user }) =>
  insertRows(db, "photos", [{ user: normalName(user), png: readBytes(path) }], "on conflict do nothing");

const importTour: ImportOne = (tx, { path }, warn) => {
  const view = checkView(readObject(path, warn), "it");
  return saveTour(tx, deviceName(view.user, view.device), basename(path, ".json"), view);
};

/** These are in the history too, unless the Recorder kept none. */
const importWaypoint: ImportOne = (tx, file, warn) =>
  addRecords(tx, [{ ...readRecord(file, warn), subtopic: "waypoint", unlessPresent: true }]);

/** Before the history, which has the same positions without their topics. */
export async function importLastPositions(store: Store, folder: string, warn: Warn): Promise<number> {
  const files = filesOf(folder, "last").filter(({ name, device }) => device && name.endsWith(".json"));
  for (const { path, name } of files.filter(({ name }) => SETTINGS.has(name))) {
    warn(`${path} is a setting here: copy it to ${SETTINGS.get(name)} in the configuration`);
  }
  const positions = files.filter(({ name }) => !SETTINGS.has(name));
  return importEach(store, positions, warn, (tx, file) =>
    addRecords(tx, [{ ...readRecord(file, warn), latestOnly: true }]),
  );
}

/** After the history, which brings the devices that a user's card is for. */
export async function importDocuments(store: Store, folder: string, warn: Warn): Promise<void> {
  const files = (kind: string, ending: string): StoreFile[] =>
    filesOf(folder, kind).filter(({ name }) => name.endsWith(ending));
  const tours = entriesOf(join(folder, "tours")).filter((name) => name.endsWith(".json"));
  const kinds: [StoreFile[], ImportOne][] = [
    // A device's own card wins over its user's.
    [files("cards", ".json").sort((a, b) => Number(!a.device) - Number(!b.device)), filling("card")],
    [files("waypoints", ".otrw"), filling("waypoints")],
    [files("config", ".otrc"), filling("configuration")],
    // A device's photo is a copy of the face in its card.
    [files("photos", ".png").filter(({ device }) => !device), importPhoto],
    [tours.map((name) => ({ path: join(folder, "tours", name), name, user: "" })), importTour],
    [files("waypoints", ".json"), importWaypoint],
  ];
  for (const [some, importOne] of kinds) await importEach(store, some, warn, importOne);
  if (existsSync(join(folder, "ghash", "data.mdb"))) {
    warn(
      "ghash/ is not read: move its addresses with `ocat --dump | locator cat --load`, and its keys and friends to the configuration",
    );
  }
}
