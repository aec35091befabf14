import type { Message } from "../../core/base/message.ts";
import { pause } from "../../core/base/pause.ts";
import { isNews, nowSeconds } from "../../core/base/time.ts";
import { cursorOf } from "../../core/cluster/follow.ts";
import type { Companion } from "../../core/feature.ts";
import { lastSeq } from "../../core/store/scans.ts";
import { deviceStates, uploadingUntil, type DeviceState } from "../../core/timeline/devices.ts";

const HELD_MS = 500;

/**
 * Puts computed positions on `owntracks/<user>/<device>`. Subscribers take each for the present, so only a
 * device's newest goes out, and of a backlog only its end.
 */
export function republish(
  { store: { db, tidOf }, events, broker, job, publishOwnTracks }: Companion,
  publishGoogle: boolean,
): void {
  /** The last record of each device that has gone out. */
  const published = new Map<number, number | null>();
  /** The users to look at; all of them if there is no list. */
  let users: Set<string> | undefined;

  async function isMidBacklog(state: DeviceState, tst: number): Promise<boolean> {
    if (isNews(tst)) return false;
    if (nowSeconds() < uploadingUntil(state)) return true;
    return tst < (state.lastScan ?? 0) && (await cursorOf(db, "scans", "locate")) < (await lastSeq(db));
  }

  const wake = job("republishing positions", [], async (signal) => {
    const [due, held] = [users && [...users], (users = new Set<string>())];
    for (const state of await deviceStates(db, due)) {
      const { id, position } = state;
      const google = position?.source === "google";
      if (!position?.scanId || published.get(id) === position.recordId || (google && !publishGoogle))
        continue;
      if (await isMidBacklog(state, position.tst)) held.add(state.user);
      else {
        published.set(id, position.recordId);
        const message = { ...(JSON.parse(position.payload) as Message), tid: tidOf(state) };
        // A broker would keep a retained message beyond Google's 30 days.
        await publishOwnTracks(state, message, { retain: !google });
      }
    }
    // An import sends a notice with each commit.
    if (!due) await pause(HELD_MS, signal);
    return held.size > 0 ? HELD_MS : undefined;
  });

  function lookAtAll(): void {
    users = undefined;
    wake();
  }
  events.on("records", (records) => {
    for (const { user, latest, scanId } of records) {
      if (!latest || scanId === null) continue;
      users?.add(user);
      wake();
    }
  });
  events.on("elsewhere", lookAtAll);
  broker.onConnect(() => [published.clear(), lookAtAll()]);
}
