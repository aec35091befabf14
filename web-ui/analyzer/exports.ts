import type { Location, Scan } from "../../protocol/scan.ts";

type Located = Scan & { location: Location };

const located = (scans: readonly Scan[]): Located[] =>
  scans.filter((scan): scan is Located => !!scan.location);

function isoTime({ timestamp }: Scan): string | undefined {
  return timestamp ? new Date(timestamp * 1000).toISOString().replace(".000", "") : undefined;
}

function toJson(scans: readonly Scan[]): string {
  return `[\n${scans.map((scan) => JSON.stringify(scan)).join(",\n")}\n]\n`;
}

function toGpx(scans: readonly Scan[]): string {
  const tag = (name: string, text?: string): string => (text ? `<${name}>${text}</${name}>` : "");
  const points = located(scans).map((scan) => {
    const { lat, lng } = scan.location;
    const inner =
      tag("time", isoTime(scan)) + tag("name", `Scan ${scan.id}`) + tag("src", scan.location_source);
    // GPX's schema has no longitude of 180.
    return `<trkpt lat="${lat.toFixed(7)}" lon="${lng.toFixed(7).replace(/^180/, "-180")}">${inner}</trkpt>\n`;
  });
  return `<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="WiFi Locator" xmlns="http://www.topografix.com/GPX/1/1">
<trk><trkseg>
${points.join("")}</trkseg></trk>
</gpx>
`;
}

function toGeoJson(scans: readonly Scan[]): string {
  const points = located(scans).map((scan) => ({
    type: "Feature",
    geometry: { type: "Point", coordinates: [scan.location.lng, scan.location.lat] },
    properties: {
      id: scan.id,
      time: isoTime(scan),
      accuracy: scan.location.accuracy,
      source: scan.location_source,
    },
  }));
  const coordinates = points.map((point) => point.geometry.coordinates);
  const track = {
    type: "Feature",
    geometry: { type: "LineString", coordinates },
    properties: { name: "Track" },
  };
  return JSON.stringify({
    type: "FeatureCollection",
    features: points.length > 1 ? [...points, track] : points,
  });
}

/** Spreadsheets run text that starts like a formula, even in quotes; an apostrophe keeps it text. */
function cell(value: string | number | boolean | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const text = value.replaceAll("\0", "\ufffd").replace(/^(?=\s*[=+\-@]|[\t\r])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One row for each access point of each scan. The byte-order mark makes Excel read UTF-8. */
function toCsv(scans: readonly Scan[]): string {
  const rows = scans.flatMap((scan) => {
    const { lat, lng, accuracy } = scan.location ?? {};
    const head = [scan.id, isoTime(scan), scan.moving, lat, lng, accuracy, scan.location_source];
    return (scan.aps.length ? scan.aps : [undefined]).map((ap) =>
      [...head, ap?.ssid, ap?.bssid, ap?.rssi, ap?.channel, ap?.auth].map(cell).join(),
    );
  });
  return ["\ufeffid,time,moving,lat,lng,accuracy,source,ssid,bssid,rssi,channel,auth", ...rows, ""].join(
    "\r\n",
  );
}

/** By name, which in lower case is also the file's extension. */
export const FORMATS = {
  JSON: { write: toJson, needsPositions: false },
  GPX: { write: toGpx, needsPositions: true },
  GeoJSON: { write: toGeoJson, needsPositions: true },
  CSV: { write: toCsv, needsPositions: false },
};
