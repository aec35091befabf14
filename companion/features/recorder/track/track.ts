import { isNoFix } from "../../../core/base/message.ts";
import type { History } from "../../../core/store/history.ts";
import { StayFinder } from "../../../core/timeline/track-legs.ts";
import { cellOf } from "../../addresses/index.ts";
import type { Places } from "../describe.ts";
import { Thinner } from "./thinner.ts";

export const DEFAULT_TRACK_POINTS = 2000;
export const MAX_TRACK_POINTS = 20_000;

/** What a page draws of a range of any length. Google's positions are only counted: they may not be drawn. */
export async function summariseTrack(history: History, places: Places, maxPoints: number): Promise<object> {
  const [thinner, finder] = [new Thinner(), new StayFinder()];
  let [count, google] = [0, 0];
  for await (const page of history.pointsByTime()) {
    const drawn = page.filter(({ source }) => source !== "google");
    count += page.length;
    google += page.length - drawn.length;
    for (const point of drawn) {
      if (isNoFix(point)) continue;
      thinner.add(point);
      finder.add(point);
    }
  }
  const { stays, trips } = finder.finish();
  const cells = stays.map(({ lat, lon }) => cellOf(lat, lon, places.precision));
  const addresses = await places.addresses(cells);
  return {
    count,
    google,
    points: thinner.finish(maxPoints).map(({ tst, lat, lon, acc }) => [tst, lat, lon, acc]),
    stays: stays.map((stay, i) => ({ ...stay, addr: addresses.get(cells[i]!)?.addr })),
    trips,
  };
}
