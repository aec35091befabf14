/** Publishes what an evaluation has found, once that is committed. */
import { shielded } from "../../core/base/log.ts";
import type { Message } from "../../core/base/message.ts";
import type { DeviceName } from "../../core/base/names.ts";
import { oneAtATime } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import { addRecords } from "../../core/store/records.ts";
import type { Transaction } from "../../core/store/store.ts";
import { publishesGoogle } from "../locate/index.ts";
import type { ZonesConfig } from "./config.ts";
import type { Presence, Sighting } from "./device-state.ts";

interface Transition extends DeviceName {
  presence: Presence;
  sighting: Sighting;
  rid?: string;
}

export interface Announcements {
  /** In order. No payload means that the topic has gone. */
  topics: { topic: string; payload?: string }[];
  transitions: Transition[];
}

function transitionMessage(
  { presence, sighting, rid }: Transition,
  tid: string,
  publishGoogle: boolean,
): Message {
  const fix = sighting.fix?.source === "google" && !publishGoogle ? undefined : sighting.fix;
  return {
    _type: "transition",
    event: presence.inside ? "enter" : "leave",
    desc: presence.name,
    tst: sighting.tst,
    wtst: presence.wtst,
    // Android discards a message whose position is null.
    ...(fix && { lat: fix.point[1], lon: fix.point[0] }),
    // Home Assistant drops a position whose accuracy is 0.
    acc: fix ? Math.max(Math.ceil(fix.accuracy), 1) : 0,
    tid,
    t: "c",
    ...(rid !== undefined && { rid }),
    ...(fix?.source === "google" && { source: "google" }),
  };
}

export class Announcer {
  readonly inOrder = oneAtATime();

  constructor(
    private readonly companion: Companion,
    private readonly config: ZonesConfig,
  ) {}

  async announce(tx: Transaction, { topics, transitions }: Announcements): Promise<void> {
    const { broker, publishOwnTracks, log } = this.companion;
    const { retain } = this.config;
    const records = transitions.map((transition) => {
      const { user, device } = transition;
      const tid = tx.tidOf(transition, transition.sighting.fix?.tid);
      const message = transitionMessage(transition, tid, publishesGoogle(this.companion));
      return { user, device, message, subtopic: "event", source: "zones", latestOnly: true };
    });
    // They reach hooks and live pages this way, and stay out of the history of what devices sent.
    if (records.length > 0) await addRecords(tx, records);
    const publish = async (): Promise<void> => {
      for (const { topic, payload } of topics) {
        if (retain || payload !== undefined) await broker.publish(topic, payload ?? "", { retain });
      }
      for (const record of this.config.transitions ? records : []) {
        await publishOwnTracks(record, record.message, { subtopic: "event", owner: record.user });
      }
    };
    tx.afterCommit(() => shielded(log, "announcing zones", () => this.inOrder(publish)));
  }
}
