import { shielded } from "../../core/base/log.ts";
import { pause } from "../../core/base/pause.ts";
import type { Companion, Stop } from "../../core/feature.ts";
import type { StoredRecord } from "../../core/store/events.ts";
import { writeMeta } from "../../core/store/meta.ts";
import { Catalogue } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";
import { Evaluator } from "./evaluator.ts";
import { ZoneFiles } from "./files.ts";
import { ownerOfTopic } from "./ownzone.ts";
import { zoneRoutes } from "./routes.ts";
import { SEEN } from "./sightings.ts";
import { zonesDb } from "./tables.ts";

/** Files are polled, because network and container file systems send no notice of a change. */
const POLL_MS = 500;

/** Of an imported history, only the waypoints say something about the present. */
function matters({ message, source, subtopic }: StoredRecord): boolean {
  if (message._type === "waypoint") return true;
  if (source === "import" || source === "zones") return false;
  return message._type === "transition" || (message._type === "location" && subtopic === "");
}

function followHistory(companion: Companion, evaluator: Evaluator, files: ZoneFiles): void {
  // A file that was saved before a position arrived applies to it.
  const refresh = (news: { user: string }[]): Promise<void> => files.refresh(news.map(({ user }) => user));
  companion.followRecords("zones", async (records, advance) => {
    const news = records.filter(matters);
    await refresh(news);
    await evaluator.take(news, async (tx) => {
      await writeMeta(tx, SEEN.record, String(records.at(-1)!.id));
      await advance(tx);
    });
  });
  companion.followScans("zones", async (scans, advance) => {
    await refresh(scans);
    await evaluator.take(scans, async (tx) => {
      await writeMeta(tx, SEEN.scan, String(scans.at(-1)!.seq));
      await advance(tx);
    });
  });
}

function followEvents({ events, config }: Companion, evaluator: Evaluator): (() => void)[] {
  return [
    events.on(
      "device",
      ({ user, changed }, { local }) => local && changed === "waypoints" && evaluator.review(user),
    ),
    events.on("deviceDeleted", ({ user }, { local }) => local && evaluator.review(user)),
    events.on("recordsDeleted", ({ user, latest }, { local }) => local && latest && evaluator.review(user)),
    // Without a history there is none to follow.
    events.on("records", (records, { local }) => {
      const news =
        local && !config.history ? records.filter((record) => record.id === 0 && matters(record)) : [];
      return news.length > 0 && evaluator.take(news);
    }),
  ];
}

/** The embedded broker saves retained messages only now and then, so after a crash it may hold old ones. */
async function restoreRetained({ store, broker }: Companion): Promise<void> {
  for (const { payloads } of await zonesDb(store.db).selectFrom("zone_topics").select("payloads").execute()) {
    for (const [topic, payload] of JSON.parse(payloads) as [string, string][]) {
      await broker.publish(topic, payload, { retain: true });
    }
  }
}

export async function startZones(companion: Companion, config: ZonesConfig): Promise<Stop> {
  const { store, log, access } = companion;
  const catalogue = new Catalogue();
  const evaluator = new Evaluator(companion, config, catalogue);
  const files = new ZoneFiles(companion, evaluator);
  if (config.retain && !companion.config.broker.url) await restoreRetained(companion);
  await files.open();
  access.ownTopics((topic) => ownerOfTopic(config.prefix, topic));
  zoneRoutes(companion, files, catalogue);
  followHistory(companion, evaluator, files);
  const listeners = followEvents(companion, evaluator);
  // The settings may have changed, or an import brought waypoints.
  companion.lead(async () => {
    for (const user of await catalogue.users(store.db)) await evaluator.review(user);
  });

  const stopping = new AbortController();
  const watching = (async () => {
    for (; !stopping.signal.aborted; await pause(POLL_MS, stopping.signal)) {
      await shielded(log, "reading zone files", () => files.refresh());
    }
  })();
  return async () => {
    stopping.abort();
    for (const stopListening of listeners) stopListening();
    await watching;
    await evaluator.settled();
  };
}
