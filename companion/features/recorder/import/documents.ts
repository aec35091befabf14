import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError } from "../../../../protocol/input-error.ts";
import { decodeJson } from "../../../../protocol/text.ts";
import { isObject, type Fields } from "../../../core/base/message.ts";
import { deviceName, normalName } from "../../../core/base/names.ts";
import { ensureDevice } from "../../../core/store/devices.ts";
import { addRecords } from "../../../core/store/records.ts";
import type { Store, Transaction } from "../../../core/store/store.ts";
import { recorderTables } from "../tables.ts";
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

function readObject(path: string): Fields {
  const value = decodeJson(readBytes(path), "it");
  if (!isObject(value)) throw new InputError("it is not a JSON object");
  return value;
}

function readRecord({ path, user, device = "" }: StoreFile) {
  const fields = readObject(path);
  const message = readMessage(
    Object.fromEntries(Object.entries(fields).filter(([key]) => !ADDED_FIELDS.has(key))),
  );
  const topic = typeof fields.topic === "string" && !fields.topic.includes("\0") ? fields.topic : undefined;
  return { ...deviceName(user, device), message, topic, source: "import", receivedAt: message.tst };
}

/** A file that is not what its name says is reported and left out. */
async function importEach<File extends { path: string }>(
  store: Store,
  files: File[],
  warn: Warn,
  importOne: (tx: Transaction, file: File) => Promise<unknown>,
): Promise<void> {
  for (const file of files) {
    await store
      .write((tx) => importOne(tx, file))
      .catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        warn(`${file.path} was left out: ${error.message}`);
      });
  }
}

/** Without a device, for all of the user's. */
async function fillColumn(
  tx: Transaction,
  { path, user, device }: StoreFile,
  column: "card" | "waypoints" | "configuration",
): Promise<void> {
  const empty = tx.db
    .updateTable("devices")
    .set(column, JSON.stringify(readObject(path)))
    .where(column, "is", null);
  if (device === undefined) await empty.where("user", "=", normalName(user)).execute();
  else await empty.where("id", "=", (await ensureDevice(tx, deviceName(user, device))).id).execute();
}

/** Before the history, which has the same positions without their topics. */
export async function importLastPositions(store: Store, folder: string, warn: Warn): Promise<void> {
  const files = filesOf(folder, "last").filter(({ name, device }) => device && name.endsWith(".json"));
  for (const { path, name } of files.filter(({ name }) => SETTINGS.has(name))) {
    warn(`${path} is a setting here: copy it to ${SETTINGS.get(name)} in the configuration`);
  }
  await importEach(
    store,
    files.filter(({ name }) => !SETTINGS.has(name)),
    warn,
    (tx, file) => addRecords(tx, [{ ...readRecord(file), latestOnly: true }]),
  );
}

/** After the history, which brings the devices that a user's card is for. */
export async function importDocuments(store: Store, folder: string, warn: Warn): Promise<void> {
  const files = (kind: string, ending: string): StoreFile[] =>
    filesOf(folder, kind).filter(({ name }) => name.endsWith(ending));
  // A device's own card wins over its user's.
  const cards = files("cards", ".json").sort((a, b) => Number(!a.device) - Number(!b.device));
  await importEach(store, cards, warn, (tx, file) => fillColumn(tx, file, "card"));
  await importEach(store, files("waypoints", ".otrw"), warn, (tx, file) => fillColumn(tx, file, "waypoints"));
  await importEach(store, files("config", ".otrc"), warn, (tx, file) =>
    fillColumn(tx, file, "configuration"),
  );

  // A device's photo is a copy of the face in its card.
  await importEach(
    store,
    files("photos", ".png").filter(({ device }) => !device),
    warn,
    ({ db }, { path, user }) =>
      recorderTables(db)
        .insertInto("photos")
        .values({ user: normalName(user), png: readBytes(path) })
        .onConflict((conflict) => conflict.doNothing())
        .execute(),
  );

  const tours = entriesOf(join(folder, "tours")).filter((name) => name.endsWith(".json"));
  await importEach(
    store,
    tours.map((name) => ({ path: join(folder, "tours", name) })),
    warn,
    (tx, { path }) => {
      const view = checkView(readObject(path), "it");
      return saveTour(tx, deviceName(view.user, view.device), basename(path, ".json"), view);
    },
  );

  // These are in the history too, unless the Recorder kept none.
  await importEach(store, files("waypoints", ".json"), warn, (tx, file) =>
    addRecords(tx, [{ ...readRecord(file), subtopic: "waypoint", unlessPresent: true }]),
  );

  if (existsSync(join(folder, "ghash", "data.mdb"))) {
    warn(
      "ghash/ is not read: move its addresses with `ocat --dump | locator cat --load`, and its keys and friends to the configuration",
    );
  }
}
