import { shielded } from "../../core/base/log.ts";
import { reportOf, type Report } from "../../core/cluster/follow.ts";
import type { Companion, Stop } from "../../core/feature.ts";
import type { Transaction } from "../../core/store/store.ts";
import { Announcer } from "./announcements.ts";
import { Catalogue, zonedUsers } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";
import { Evaluation, type News } from "./evaluation.ts";
import { ZoneFiles } from "./files.ts";
import { ownerOfTopic } from "./ownzone.ts";
import { zoneRoutes } from "./routes.ts";

/** Of an imported history, only the waypoints say something about the present. */
function matters({ facts: { _type }, source, subtopic }: Report): boolean {
  if (_type === "waypoint") return true;
  if (source === "import" || source === "zones") return false;
  return _type === "transition" || (_type === "location" && subtopic === "");
}

/** The embedded broker saves retained messages only now and then, so after a crash it may hold old ones. */
async function restoreRetained({ store, broker }: Companion): Promise<void> {
  for (const { payloads } of await store.db.selectFrom("zone_topics").select("payloads").execute()) {
    for (const [topic, payload] of JSON.parse(payloads) as [string, string][]) {
      await broker.publish(topic, payload, { retain: true });
    }
  }
}

export async function startZones(companion: Companion, config: ZonesConfig): Promise<Stop> {
  const { store, log, access, events } = companion;
  const catalogue = new Catalogue();
  const announcer = new Announcer(companion, config);
  const files = new ZoneFiles(companion, evaluate);

  /** `deletedFrom` names a device whose newest position has gone, and with it what that said about zones. */
  async function evaluate(
    tx: Transaction,
    user: string,
    news: News[] = [],
    deletedFrom?: string,
  ): Promise<void> {
    const household = await catalogue.household(tx.db, user);
    const presences = household.members.find(({ device }) => device === deletedFrom)?.state.presences;
    for (const presence of presences ?? []) if (presence.depth !== undefined) presence.digest = "";
    await announcer.announce(tx, await new Evaluation(tx, household, config).run(news));
  }

  async function take(news: News[], tx: Transaction): Promise<void> {
    if (news.length === 0) return;
    // A file that was saved before a position arrived applies to it.
    await files.refresh(
      tx,
      news.map(({ user }) => user),
    );
    const users = await zonedUsers(tx.db, news);
    for (const item of news) if ("facts" in item && item.facts._type === "waypoint") users.add(item.user);
    for (const user of users)
      await evaluate(
        tx,
        user,
        news.filter((item) => item.user === user),
      );
  }

  const review = (user: string, deletedFrom?: string): Promise<void> =>
    shielded(log, `reviewing ${user}'s zones`, () =>
      store.write((tx) => evaluate(tx, user, [], deletedFrom)),
    );

  if (config.retain && !companion.config.broker.url) await restoreRetained(companion);
  const stopWatching = await files.watch();
  access.ownTopics((topic) => ownerOfTopic(config.prefix, topic));
  zoneRoutes(companion, files, catalogue);
  companion.followRecords("zones", (records, tx) => take(records.filter(matters), tx));
  companion.followScans("zones", take);
  // The settings may have changed, or an import brought waypoints.
  companion.job("reviewing zones", [], async () => {
    const everyone = store.db
      .selectFrom("devices")
      .select("user")
      .union(store.db.selectFrom("zone_topics").select("user"));
    for (const user of await zonedUsers(store.db, await everyone.execute())) await review(user);
  });
  const stops = [
    stopWatching,
    events.on("device", ({ user, changed }, { local }) => local && changed === "waypoints" && review(user)),
    events.on("deviceDeleted", ({ user }, { local }) => local && review(user)),
    events.on(
      "recordsDeleted",
      ({ user, device, latest }, { local }) => local && latest && review(user, device),
    ),
    // Without a history there is none to follow.
    events.on("records", (records, { local }) => {
      if (!local || companion.config.history) return;
      const news = records
        .filter(({ id }) => id === 0)
        .map((record) => reportOf({ ...record }))
        .filter(matters);
      return news.length > 0 && store.write((tx) => take(news, tx));
    }),
  ];
  return async () => {
    for (const stop of stops) stop();
    // Writes take turns, so this one ends after all that have been asked for.
    await store.write(async () => undefined);
    await announcer.inOrder(() => undefined);
  };
}
