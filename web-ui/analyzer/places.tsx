import type { VNode } from "preact";
import { recurringPlaces, typicalScan } from "../../protocol/stays.ts";
import { coordinates, count, dateTime, dotted, duration } from "../common/format.ts";
import { Card } from "../common/parts.tsx";
import { dot, type Shape } from "../map/shapes.ts";
import type { Analysis, Entry } from "./collection.ts";

export interface Place {
  /** Its strongest network. */
  name: string;
  visits: number;
  seconds: number;
  lastSeen: number;
  /** A located scan where there is one. */
  example: Entry;
}

export function placesOf({ legs }: Analysis): Place[] {
  const stays = legs.flatMap((leg) => (leg.kind === "stay" ? leg.spots : []));
  return recurringPlaces(stays).map((visits) => {
    const typical = typicalScan(visits.reduce((a, b) => (b.count > a.count ? b : a)));
    const times = visits.map(({ scans }) => scans.map((scan) => scan.timestamp).filter(Boolean));
    return {
      name: [...typical.aps].sort((a, b) => b.rssi - a.rssi).find((ap) => ap.ssid)?.ssid ?? "Unnamed place",
      visits: visits.length,
      seconds: times.reduce((sum, visit) => sum + (visit.at(-1) ?? 0) - (visit[0] ?? 0), 0),
      lastSeen: times.at(-1)?.at(-1) ?? 0,
      example: visits.flatMap((visit) => visit.scans).find((scan) => scan.location) ?? typical,
    };
  });
}

export function placeShapes(places: Place[]): Shape[] {
  return places.flatMap(({ name, example: { location, location_source } }) =>
    location && location_source !== "google" ? dot(location, "track", name) : [],
  );
}

export function PlacesCard({ places, onOpen }: { places: Place[]; onOpen(entry: Entry): void }): VNode {
  const item = ({ name, visits, seconds, lastSeen, example }: Place): VNode => (
    <li>
      <button class="link name" onClick={() => onOpen(example)}>
        {name}
      </button>
      <small>
        {dotted(
          count(visits, "visit"),
          seconds && `${duration(seconds)} in all`,
          lastSeen && `last ${dateTime(lastSeen)}`,
          example.location && coordinates(example.location),
        )}
      </small>
    </li>
  );
  return (
    <Card title="Recurring places">
      {places.length ? (
        <ul class="list">{places.map(item)}</ul>
      ) : (
        <p class="quiet">The device has not stayed anywhere twice.</p>
      )}
    </Card>
  );
}
