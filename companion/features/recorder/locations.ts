import type { Fields } from "../../core/base/message.ts";
import { isoTime } from "./clock.ts";
import { describePoints, lineTime, withZone, type Places } from "./describe.ts";
import { csv } from "./formats/csv.ts";
import { lineString, points, pointsOfInterest } from "./formats/geojson.ts";
import { joined, pick, type Pieces } from "./formats/values.ts";
import { gpx, xml } from "./formats/xml.ts";
import { ByteWriter } from "../../core/base/byte-writer.ts";
import { linesOf, type Batches, type History } from "../../core/store/history.ts";

export const FORMATS = ["json", "geojson", "geojsonpoi", "linestring", "csv", "xml", "gpx"] as const;
export type Format = (typeof FORMATS)[number];

/** Where the Recorder's API and ocat write the same format differently. */
export interface Style {
  /** The JSON key of the list, and the keys that follow it. */
  list: string;
  trailer: Fields;
  xmlLineEnd: string;
}

interface Output {
  format: Format;
  fields?: string[];
  style: Style;
}

/** Undefined stands for all fields. */
export function parseFields(text: string | undefined): string[] | undefined {
  const fields = (text ?? "").split(",").map((field) => field.trim());
  return text === "ALL" || !fields.some(Boolean) ? undefined : [...new Set(fields.filter(Boolean))];
}

export async function* locationObjects(history: History, places: Places): AsyncGenerator<Fields[]> {
  const out = new ByteWriter();
  for await (const page of history.points()) {
    await describePoints(out, page, places);
    yield JSON.parse(`[${out.take()}]`) as Fields[];
  }
}

/** As `joined` gives them. */
async function* described(history: History, places: Places): AsyncGenerator<Buffer, number> {
  const out = new ByteWriter();
  let count = 0;
  for await (const page of history.points()) {
    if (count > 0) out.ascii(",");
    await describePoints(out, page, places);
    count += page.heads.length;
    yield out.take();
  }
  return count;
}

async function* json(history: History, places: Places, { fields, style }: Output): Pieces {
  yield `{"${style.list}":[`;
  const count = yield* fields
    ? joined(locationObjects(history, places), (one) => JSON.stringify(pick(one, fields)))
    : described(history, places);
  // The Recorder leaves out a count of nothing.
  const rest = JSON.stringify({ count: count || undefined, ...style.trailer }).slice(1);
  yield rest === "}" ? "]}" : `],${rest}`;
}

/** The history's points in pieces of text, with only a page of them in memory at a time. */
export function writeLocations(history: History, places: Places, output: Output): Pieces {
  const read = (): Batches<Fields> => locationObjects(history, places);
  const writers: Record<Format, () => Pieces> = {
    json: () => json(history, places, output),
    geojson: () => points(read()),
    geojsonpoi: () => pointsOfInterest(read()),
    linestring: () => lineString(history.pointsByTime()),
    csv: () => csv(read, output.fields),
    xml: () => xml(read(), output.style.xmlLineEnd, output.fields),
    gpx: () => gpx(read()),
  };
  return writers[output.format]();
}

/** Every message as a line of a `.rec` file, or only its payload. */
export async function* writeLines(history: History, format: "raw" | "payload"): AsyncGenerator<string> {
  for await (const page of history.lines()) {
    const lines = linesOf(page).map((row) => {
      const message = withZone(row.message);
      const payload = JSON.stringify(message);
      const place =
        message._type === "lwt" ? "lwt" : row.subtopic.replace(/^(pico)?$/, "*").replace(/\s/g, "-");
      return format === "raw"
        ? `${isoTime(lineTime(row))}\t${place.padEnd(18)}\t${payload}\n`
        : `${payload}\n`;
    });
    yield lines.join("");
  }
}
