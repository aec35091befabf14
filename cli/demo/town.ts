import { nextShare, seededState } from "../../host-sim/random.ts";
import { bssidText, type AccessPoint, type Location } from "../../protocol/scan.ts";

/** Metres east and north of the town's south-west corner. */
export interface Point {
  x: number;
  y: number;
}

export const BLOCK_METRES = 120;
const BLOCKS = 8;
const CORNER = { lat: 48.2, lng: 16.335 };
const METRES_PER_DEGREE = 111_320;
const HOUSES_PER_BLOCK = 14;
const SURVEY_GAP_METRES = 20;
const WEAKEST_HEARD = -92;

/** Its access points hang at every crossing, so a device that knows it can report from anywhere. */
export const TOWN_NETWORK = { ssid: "Town WiFi", password: "a-day-out", online: true };
const OWNERS = [
  "Bakery",
  "Atelier",
  "Flat",
  "Studio",
  "Books",
  "Clinic",
  "Garden",
  "Kiosk",
  "Office",
  "Loft",
];

type Transmitter = Point & Omit<AccessPoint, "rssi">;

export function locationOf({ x, y }: Point): Location {
  const lng = CORNER.lng + x / (METRES_PER_DEGREE * Math.cos((CORNER.lat * Math.PI) / 180));
  return { lat: CORNER.lat + y / METRES_PER_DEGREE, lng, accuracy: 5 };
}

/** A made-up grid of streets and the access points along them. The same seed makes the same town. */
export class Town {
  private readonly state: Uint32Array;
  private readonly transmitters: Transmitter[] = [];

  constructor(seed: number) {
    this.state = seededState(`town ${seed}`);
    for (let x = 0; x <= BLOCKS * BLOCK_METRES; x += BLOCK_METRES) {
      for (let y = 0; y <= BLOCKS * BLOCK_METRES; y += BLOCK_METRES) this.buildBlock({ x, y });
    }
  }

  /** What a scan hears at a point: signals fall with distance, and vary by a few decibels. */
  hear(point: Point): AccessPoint[] {
    const heard = this.transmitters.flatMap(({ x, y, ...ap }) => {
      const metres = Math.hypot(x - point.x, y - point.y, 5);
      const level = -28 - 30 * Math.log10(metres);
      return level < WEAKEST_HEARD
        ? []
        : [{ ...ap, rssi: Math.round(level + 8 * (this.share() - this.share())) }];
    });
    return heard.sort((a, b) => b.rssi - a.rssi);
  }

  /** Scans with positions along every street, as a survey app would record them. */
  *survey(timestamp: number): Generator<{ timestamp: number; location: Location; aps: AccessPoint[] }> {
    for (let street = 0; street <= BLOCKS * BLOCK_METRES; street += BLOCK_METRES) {
      for (let along = 0; along <= BLOCKS * BLOCK_METRES; along += SURVEY_GAP_METRES) {
        for (const point of [
          { x: street, y: along },
          { x: along, y: street },
        ]) {
          yield { timestamp, location: locationOf(point), aps: this.hear(point).slice(0, 10) };
        }
      }
    }
  }

  private share(): number {
    return nextShare(this.state);
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.share() * choices.length)]!;
  }

  private buildBlock({ x, y }: Point): void {
    this.install({ x, y }, TOWN_NETWORK.ssid);
    for (let n = 0; n < HOUSES_PER_BLOCK; n++) {
      const house = {
        x: x + (this.share() - 0.5) * BLOCK_METRES,
        y: y + (this.share() - 0.5) * BLOCK_METRES,
      };
      this.install(house, `${this.pick(OWNERS)} ${Math.ceil(this.share() * 99)}`);
    }
  }

  private install(point: Point, ssid: string): void {
    const bssid = bssidText(Uint8Array.from({ length: 6 }, (_, n) => (n ? this.share() * 256 : 0x10)));
    this.transmitters.push({ ...point, ssid, bssid, channel: this.pick([1, 6, 11]), auth: "WPA2_PSK" });
  }
}
