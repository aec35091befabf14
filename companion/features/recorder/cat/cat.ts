import { existsSync } from "node:fs";
import { InputError } from "../../../../protocol/input-error.ts";
import { normalName } from "../../../core/base/names.ts";
import { loadConfig } from "../../../core/config/load.ts";
import type { Feature } from "../../../core/feature.ts";
import { openCompanion, type OpenCompanion, type OpenOptions } from "../../../core/open.ts";
import { sqliteFile } from "../../../core/store/sqlite.ts";
import { placesIn, type Places } from "../describe.ts";
import { kill, list, parseFileName } from "../files.ts";
import { csv } from "../formats/csv.ts";
import { pick, type Pieces } from "../formats/values.ts";
import { xml } from "../formats/xml.ts";
import { linesOf, storedHistory, type History, type Line } from "../../../core/store/history.ts";
import { isRecorderStore } from "../import/store.ts";
import { recorder } from "../index.ts";
import { lastPositions, type Scope } from "../last.ts";
import { FORMATS, parseFields, writeLines, writeLocations, type Style } from "../locations.ts";
import { BadRange, parseRange, parseSelection } from "../range.ts";
import { dump, load } from "./databases.ts";
import { historyOf, readRecLines } from "./rec-history.ts";

export const CAT_FORMATS = [...FORMATS, "raw", "payload"] as const;

export interface CatOptions extends Pick<OpenOptions, "data" | "config" | "db"> {
  features: Feature[];
  user?: string;
  device?: string;
  from?: string;
  to?: string;
  limit?: string;
  format: (typeof CAT_FORMATS)[number];
  fields?: string;
  precision?: number;
  norevgeo?: boolean;
  list?: boolean;
  last?: boolean;
  killdata?: boolean;
  dump?: string | true;
  load?: string | true;
}

/** Options that make no sense together. */
class Misuse extends InputError {
  constructor(
    message: string,
    readonly exitCode: 254 | 255,
  ) {
    super(message);
  }
}

/** ocat's exit codes, which scripts may test. */
export function exitCodeOf(error: unknown): number | undefined {
  if (error instanceof BadRange) return 254;
  return error instanceof Misuse ? error.exitCode : undefined;
}

const STYLE: Style = { list: "locations", trailer: {}, xmlLineEnd: "" };
const line = (value: unknown): string => `${JSON.stringify(value)}\n`;

async function* writeHistory(history: History, places: Places, { format, fields }: CatOptions): Pieces {
  if (format === "raw" || format === "payload") return yield* writeLines(history, format);
  yield* writeLocations(history, places, { format, fields: parseFields(fields), style: STYLE });
  if (format !== "csv" && format !== "xml") yield "\n";
}

async function* writeLast(
  companion: OpenCompanion,
  scope: Scope,
  places: Places,
  options: CatOptions,
): Pieces {
  const { extra } = companion.configOf(recorder).recorder;
  const positions = await lastPositions(companion.store.db, scope, places, extra);
  const fields = parseFields(options.fields);
  if (options.format === "json") yield line(fields ? positions.map((one) => pick(one, fields)) : positions);
  else if (options.format === "csv") yield* csv(() => [positions], fields);
  else if (options.format === "xml") yield* xml([positions], STYLE.xmlLineEnd, fields);
  else throw new InputError("--last can be printed as json, csv or xml");
}

/** A file on disk, or else a month of the store by the name that `--list` gives it. */
async function readFiles(
  paths: string[],
  companion: OpenCompanion | undefined,
  warn: (text: string) => void,
): Promise<Line[]> {
  const rows: Line[][] = [];
  for (const path of paths) {
    const month = existsSync(path) ? undefined : parseFileName(path);
    if (month && companion) {
      const history = await storedHistory(companion.store.db, month.name, month.range);
      for await (const page of history.lines()) rows.push(linesOf(page));
    } else {
      rows.push(await readRecLines(path, warn));
    }
  }
  return rows.flat();
}

function placesFor(companion: OpenCompanion | undefined, options: CatOptions): Places {
  const precision =
    options.precision ??
    (companion ?? loadConfig(options, options.features)).configOf(recorder).recorder.geohashPrecision;
  if (companion && !options.norevgeo) return placesIn(companion.store.db, precision);
  return { precision, addresses: async () => new Map() };
}

async function* answer(companion: OpenCompanion, options: CatOptions): Pieces {
  const { store } = companion;
  const user = options.user && normalName(options.user);
  const device = options.device && normalName(options.device, user ?? "");
  const scope = { user, device, canSee: () => true };
  if (options.load) return await load(store, options.load, process.stdin);
  if (options.dump) return yield* dump(companion, options.dump);
  if (options.killdata) {
    if (!user || !device) throw new Misuse("--killdata needs --user and --device", 254);
    return yield line(await kill(store, { user, device }));
  }
  if (options.last) return yield* writeLast(companion, scope, placesFor(companion, options), options);
  if (device && !user) throw new Misuse("--device needs --user", 254);
  if (options.list) {
    const found = await list(store.db, scope, parseRange(options, Infinity).to);
    return yield options.format === "json"
      ? line(found)
      : (found.results ?? []).map((name) => `${name}\n`).join("");
  }
  const selection = parseSelection(options);
  if (!user || !device)
    throw new Misuse("give --user and --device, or a .rec file, or --list or --last", 255);
  yield* writeHistory(
    await storedHistory(store.db, { user, device }, selection),
    placesFor(companion, options),
    options,
  );
}

async function open(options: CatOptions, optional: boolean): Promise<OpenCompanion | undefined> {
  const { config } = loadConfig(options, options.features);
  if (!options.db && !config.db && !existsSync(sqliteFile(config.data))) {
    if (optional) return undefined;
    if (isRecorderStore(config.data)) {
      throw new InputError(`${config.data} is a Recorder's store; bring it in with \`locator import\` first`);
    }
  }
  return openCompanion({ ...options, mustExist: true }, options.features);
}

/** What ocat prints for these options and files, in pieces. */
export async function* cat(options: CatOptions, files: string[], warn: (text: string) => void): Pieces {
  const readsFiles =
    files.length > 0 && !(options.list || options.last || options.killdata || options.dump || options.load);
  if (readsFiles && (options.user || options.device))
    throw new Misuse("give a file, or --user and --device, but not both", 255);
  const companion = await open(options, readsFiles);
  try {
    if (companion && !readsFiles) return yield* answer(companion, options);
    const selection = parseSelection(options);
    yield* writeHistory(
      historyOf(await readFiles(files, companion, warn), selection),
      placesFor(companion, options),
      options,
    );
  } finally {
    await companion?.close();
  }
}
