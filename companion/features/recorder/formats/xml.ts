import { escapeUTF8 } from "entities/escape";
import { numberOf, type Fields } from "../../../core/base/message.ts";
import { own, valueText } from "./values.ts";
import type { Batches } from "../../../core/store/history.ts";

// The white space is the Recorder's, since scripts read these with line tools as well as with parsers.

const NOT_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function element(field: string, value: unknown): string {
  const name = field.replace(/[^\w.-]/g, "_").replace(/^(?![A-Za-z_])/, "_");
  if (value === undefined) return `  <${name} />`;
  return `  <${name}>${escapeUTF8(valueText(field, value).replace(NOT_XML, "\uFFFD"))}</${name}>`;
}

/** `lineEnd` follows each element: the Recorder's API has one and ocat has none. */
export async function* xml(
  batches: Batches<Fields>,
  lineEnd: string,
  fields?: string[],
): AsyncGenerator<string> {
  const point = (message: Fields): string => {
    const names = (fields ?? Object.keys(message)).filter((field) => field !== "_type");
    const elements = names.map((field) => element(field, own(message, field)));
    return [" <point>", ...elements, " </point>\n", ""].join(lineEnd);
  };
  yield "<?xml version='1.0' encoding='UTF-8'?>\n\t<?xml-stylesheet type='text/xsl' href='owntracks.xsl'?>";
  yield `${lineEnd}<owntracks>${lineEnd}`;
  for await (const batch of batches) yield batch.map(point).join("");
  yield `</owntracks>${lineEnd}`;
}

/** GPX's schema has the height before the time, no exponents, and no longitude of 180. */
function trackPoint({ lat, lon, isotst, alt }: Fields): string {
  const height = numberOf(alt)?.toFixed(2);
  return (
    `    <trkpt lat='${Number(lat).toFixed(6)}' lon='${Number(lon).toFixed(6).replace(/^180/, "-180")}'>\n` +
    (!height || height.includes("e") ? "" : `\t<ele>${height}</ele>\n`) +
    `\t<time>${escapeUTF8(String(isotst))}</time>\n` +
    "\t</trkpt>\n"
  );
}

export async function* gpx(batches: Batches<Fields>): AsyncGenerator<string> {
  yield (
    "<?xml version='1.0' encoding='UTF-8' standalone='no' ?>\n" +
    "<gpx version='1.1' creator='OwnTracks-Recorder' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'" +
    " xmlns='http://www.topografix.com/GPX/1/1'>\n <trk>\n  <trkseg>\n"
  );
  for await (const batch of batches) yield batch.map(trackPoint).join("");
  yield "  </trkseg>\n</trk>\n</gpx>\n";
}
