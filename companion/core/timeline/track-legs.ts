import { metresBetween, wrapped } from "../../../protocol/distance.ts";
import { STAY_SECONDS } from "../../../protocol/stays.ts";
import { isWithinStay } from "./same-place.ts";

export interface Position {
  tst: number;
  lat: number;
  lon: number;
  acc: number | null;
}

export interface Stay {
  from: number;
  to: number;
  lat: number;
  lon: number;
  count: number;
}

interface Trip {
  from: number;
  to: number;
  metres: number;
  count: number;
}

type Place = Pick<Position, "lat" | "lon">;

const metres = (a: Place, b: Place): number =>
  metresBetween({ lat: a.lat, lng: a.lon }, { lat: b.lat, lng: b.lon });

/** Moves the stay's centre to the mean of both, the short way round the globe. */
function absorb(stay: Stay, place: Place, count: number, to: number): void {
  stay.count += count;
  stay.lat += ((place.lat - stay.lat) * count) / stay.count;
  stay.lon = wrapped(stay.lon + (wrapped(place.lon - stay.lon) * count) / stay.count);
  stay.to = to;
}

/** Splits positions, given in order of time, into stays and the trips between them. */
export class StayFinder {
  private readonly stays: Stay[] = [];
  private readonly trips: Trip[] = [];
  /** The latest positions that lie together: a stay if they last long enough, else a step of the trip. */
  private cluster: Stay | undefined;
  private trip: Trip | undefined;
  private tripEnd: Place | undefined;

  add(point: Position): void {
    if (this.cluster && isWithinStay(metres(this.cluster, point), point.acc ?? 0))
      return absorb(this.cluster, point, 1, point.tst);
    if (this.cluster) this.close(this.cluster);
    this.cluster = { from: point.tst, to: point.tst, lat: point.lat, lon: point.lon, count: 1 };
  }

  finish(): { stays: Stay[]; trips: Trip[] } {
    if (this.cluster) this.close(this.cluster);
    this.endTrip();
    return { stays: this.stays, trips: this.trips };
  }

  private close(cluster: Stay): void {
    const trip = (this.trip ??= { from: cluster.from, to: cluster.from, metres: 0, count: 0 });
    const last = this.stays.at(-1);
    const wasStray = trip.count <= 1 || cluster.from - trip.from < STAY_SECONDS;
    if (last && wasStray && isWithinStay(metres(last, cluster))) {
      absorb(last, cluster, cluster.count, cluster.to);
      last.count += trip.count;
      return this.leave(last);
    }
    if (this.tripEnd) trip.metres += metres(this.tripEnd, cluster);
    if (cluster.to - cluster.from >= STAY_SECONDS) {
      trip.to = cluster.from;
      this.endTrip();
      this.stays.push(cluster);
      return this.leave(cluster);
    }
    trip.to = cluster.to;
    trip.count += cluster.count;
    this.tripEnd = cluster;
  }

  private leave(stay: Stay): void {
    this.trip = { from: stay.to, to: stay.to, metres: 0, count: 0 };
    this.tripEnd = stay;
  }

  private endTrip(): void {
    if (this.trip?.metres) this.trips.push({ ...this.trip, metres: Math.round(this.trip.metres) });
  }
}
