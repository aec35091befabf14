/** Tells what kind of file it is from its beginning, whatever it is called. */
import { InputError } from "../../../protocol/input-error.ts";
import { geosubmitFile } from "./geosubmit.ts";
import { jsonItems } from "./json-items.ts";
import type { Reading } from "./row.ts";
import { isSurveyCsv, surveyCsvRows } from "./survey-csv.ts";
import type { TextFile } from "./text-file.ts";

type Contents = { survey: AsyncIterable<Reading> } | { scans: AsyncIterable<unknown> };

export function contentsOf(file: TextFile, warn: (text: string) => void): Contents {
  const { path } = file;
  const head = file.head.trim();
  if (head === "") throw new InputError(`${path} is empty`);
  if (head.startsWith("PK\x03\x04")) {
    throw new InputError(`${path} is a zip file or a workbook; unpack it or save it as CSV, and import that`);
  }
  if (/^(\{|\[\s*[{\]])/.test(head)) {
    if (/"aps"\s*:|^\[\s*\]$/.test(head)) return { scans: jsonItems(file) };
    if (/"(items|wifiAccessPoints)"\s*:/.test(head)) return { survey: geosubmitFile(file) };
    throw new InputError(`${path} is JSON, but has neither scans with "aps" nor geosubmit "items"`);
  }
  if (isSurveyCsv(head)) return { survey: surveyCsvRows(file, warn) };
  throw new InputError(
    `${path} is not a scan file or a survey: its beginning has no header that names ` +
      "the address, signal strength, latitude and longitude as WiGLE or NeoStumbler do",
  );
}
