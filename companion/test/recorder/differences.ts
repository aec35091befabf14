import { stringify } from "csv-stringify/sync";
import { fixture } from "./support.ts";

// The recorded cases in which the Recorder's answer is a fault, each with the right answer. Those are made from the
// Recorder's other answers, never from ours. docs/recorder.md lists every one under the same heading.

const http = (name: string) => fixture("http.json").find((one) => one.name === name);
const ocat = (name: string) => fixture("ocat.json").find((one) => one.name === name).stdout;
const parsed = (name: string) => JSON.parse(http(name).response);

const ALL = parsed("locations-get").data;
const NEWEST_FIRST = [8, 7, 9, 6, 5, 4].map((index) => ALL[index]);
const times = (...indexes: number[]) => indexes.map((index) => ({ isotst: ALL[index].isotst }));
const reply = (data: object[]) => ({
  response: JSON.stringify({ ...parsed("locations-get"), count: data.length, data }),
});
const printed = (value: object) => ({ stdout: `${JSON.stringify(value)}\n` });

/** The Recorder's own cells, each moved under its heading and quoted where that is needed. */
function aligned(csv: string, columns: string[], keysOf = (point: object) => Object.keys(point)) {
  const rows = csv.trimEnd().split("\n").slice(1);
  const records = ALL.map((point, index) => {
    const cells = rows[index].split(/,(?! )/);
    return Object.fromEntries(keysOf(point).map((key, cell) => [key, cells[cell]]));
  });
  return stringify(records, { header: true, columns });
}

const EVERY_COLUMN = [...new Set(ALL.flatMap(Object.keys))];
const CHOSEN = ["tst", "batt", "lat", "lon"];

function withStringPoint(text: string) {
  const collection = JSON.parse(text);
  collection.features.splice(3, 0, {
    type: "Feature",
    geometry: { type: "Point", coordinates: [13.3903, 52.5075] },
    properties: {
      name: "mp",
      vel: 12,
      tst: 1704879000,
      acc: 9,
      alt: 40,
      address: "",
      isotst: "2024-01-10T09:30:00Z",
    },
  });
  return JSON.stringify(collection);
}

const mended = (gpx: string) =>
  gpx.replace("<ele>0.00</ele>", "<ele>40.00</ele>").replace(/(\t<time>.*\n)(\t<ele>.*\n)/g, "$2$1");

function withTablet(name: string) {
  const tablet = { _type: "location", tid: "mt", lat: -33.85, lon: 151.2, tst: 1709028000, acc: 9 };
  return { response: JSON.stringify([...parsed(name), { ...tablet, topic: "owntracks/mira/tab_s9" }]) };
}

const NEEDS_POST = { status: 405, contentType: null, response: "kill needs POST\n" };

export const DIFFERENCES = {
  "`limit`": {
    http: {
      "locations-limit-1": reply(NEWEST_FIRST.slice(0, 1)),
      "locations-limit-6-across-months": reply(times(8, 7, 9, 6, 5, 4)),
      "locations-limit-empty-newest-month": reply(times(5, 4)),
      "locations-limit-without-from": reply(parsed("locations-duplicates-encrypted").data.slice(-1)),
    },
    ocat: {
      "limit-2": printed({ count: 2, locations: NEWEST_FIRST.slice(0, 2) }),
      "limit-6-across-months": printed({ count: 6, locations: NEWEST_FIRST }),
      "limit-raw": {
        stdout: `${ocat("format-raw")
          .match(/^2024-02-14T18:45.*/gm)
          .reverse()
          .join("\n")}\n`,
      },
    },
  },
  "A view's last position": {
    http: {
      "view-lastpos": {
        response: JSON.stringify({
          data: [{ ...parsed("view-lastpos").data[0], alt: undefined, ...NEWEST_FIRST[0] }],
        }),
      },
    },
  },
  "Times with an offset or a space": {
    http: { "range-offset-ignored": reply(times(0)), "range-space": reply(times(3, 4)) },
  },
  "Names in a query": {
    http: { "locations-original-device-name": { response: http("locations-sanitised-device").response } },
    ocat: { "last-mixed-case": { stdout: ocat("last-user") } },
  },
  "A missing `tst`": {
    http: {
      "locations-missing-tst": (answer: string) => {
        const { isorcv } = JSON.parse(answer).data[0];
        const sydney = new Date(isorcv).toLocaleString("sv", {
          timeZone: "Australia/Sydney",
          timeZoneName: "longOffset",
        });
        const isolocal = sydney.replace(" ", "T").replace(/ GMT(.\d\d):/, "$1");
        const disptst = isorcv.replace("T", " ").replace("Z", "");
        return reply([
          { ...parsed("locations-missing-tst").data[0], isorcv, isotst: isorcv, disptst, isolocal },
        ]);
      },
    },
  },
  "`fields=SSID`": {
    http: {
      "locations-fields": reply(
        parsed("locations-fields").data.map((point, i) => ({ ...point, SSID: ALL[i].SSID })),
      ),
    },
  },
  CSV: {
    http: {
      "locations-format-csv": { response: aligned(http("locations-format-csv").response, EVERY_COLUMN) },
      "locations-csv-fields": {
        response: aligned(http("locations-csv-fields").response, CHOSEN, (point) =>
          CHOSEN.filter((key) => key in point),
        ),
      },
    },
    ocat: {
      "format-csv": { stdout: aligned(ocat("format-csv"), EVERY_COLUMN) },
      "fields-csv": { stdout: ocat("fields-csv").replace(ALL[1].poi, '"Café ""Größe"" & <Co>, 東京 ☕"') },
    },
  },
  "Numbers sent as text": {
    http: {
      "locations-format-geojson": { response: withStringPoint(http("locations-format-geojson").response) },
    },
    ocat: {
      "format-geojson": { stdout: withStringPoint(ocat("format-geojson")) },
    },
  },
  GPX: {
    http: { "locations-format-gpx": { response: mended(http("locations-format-gpx").response) } },
    ocat: { "format-gpx": { stdout: mended(ocat("format-gpx")) } },
  },
  "Live pushes": { http: { "ws-live-other-user-not-filtered": { response: [] } } },
  "Friends with a dash": {
    http: {
      "pub-friends-headers": withTablet("pub-friends-headers"),
      "pub-empty-body": withTablet("pub-empty-body"),
    },
  },
  "`kill` by GET": { http: { "kill-get": NEEDS_POST, "kill-unknown": NEEDS_POST } },
  "`photo` without a slash": {
    http: { "photo-no-slash": { ...http("photo-get"), path: http("photo-no-slash").path } },
  },
  "Unknown verbs": {
    http: {
      "unknown-verb": { status: 404, contentType: null, response: '{"error":"there is no such route"}' },
    },
  },
};

export function differenceIn(kind: "http" | "ocat", name: string) {
  return Object.values(DIFFERENCES).find((cases) => cases[kind]?.[name])?.[kind][name];
}
