import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import type { Scan } from "../../protocol/scan.ts";
import { available } from "./tools.ts";

/** Recorded public scans are not part of the project; LOCATOR_DATASETS names their folder. */
const folder = process.env.LOCATOR_DATASETS ?? "";

export function hasDatasets(): boolean {
  return available("recorded scans in LOCATOR_DATASETS", folder && existsSync(folder));
}

export function datasetPath(name: string): string {
  if (!folder) throw new Error("Set LOCATOR_DATASETS to the folder of recorded scans.");
  return resolve(folder, `${name}.json.gz`);
}

export function dataset(name: string): Scan[] {
  return JSON.parse(gunzipSync(readFileSync(datasetPath(name))).toString()) as Scan[];
}

/** A dataset split into its source logs: one device on one trip each. */
export function traces(name: string): Scan[][] {
  const byId = new Map(dataset(name).map((scan) => [scan.id, scan]));
  const ids = JSON.parse(readFileSync(join(folder, "traces.json"), "utf8")) as Record<string, number[][]>;
  return (ids[name] ?? []).map((trace) => trace.flatMap((id) => byId.get(id) ?? []));
}

/** The first scan, and then each that is far enough from the last one kept. */
export function thinned(scans: Scan[], apart: (last: Scan, next: Scan) => boolean): Scan[] {
  const kept: Scan[] = [];
  for (const scan of scans) if (kept.length === 0 || apart(kept.at(-1)!, scan)) kept.push(scan);
  return kept;
}
