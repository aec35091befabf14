import { manifest } from "../../../protocol/paths.ts";
import type { Companion } from "../../core/feature.ts";
import { locate } from "../locate/index.ts";
import { pause } from "../../core/base/pause.ts";
import { nowSeconds } from "../../core/base/time.ts";
import type { HomeAssistantConfig } from "./config.ts";
import type { Setting } from "./mirror.ts";
import { Publisher } from "./publisher.ts";
import { availabilityTopic, birthTopic, ownerOfTopic, triggerTopic, zoneId } from "./topics.ts";

const TICK_MS = 100;
/** Under load, publishing rests this many times as long as it worked, and leaves the time to recording. */
const REST_FACTOR = 4;
const LONGEST_REST_MS = 2000;
/** Silence sends no event, nor does a command that another process runs. */
const SWEEP_MS = 10_000;

/** What the leading instance has to do next. */
interface Agenda {
  users: Set<string>;
  /** Publish everything again. */
  repeat: boolean;
  sayOnline: boolean;
}

function settingOf(companion: Companion, config: HomeAssistantConfig): Setting {
  const { store, broker } = companion;
  const { publishGoogle = false } = companion.configOf(locate)?.locate ?? {};
  const origin = { version: manifest().version, url: companion.config.http.publicUrl };
  return { store, broker, config, origin, publishGoogle, since: nowSeconds() };
}

async function keepPublishing(setting: Setting, agenda: Agenda, signal: AbortSignal): Promise<void> {
  const { broker, config } = setting;
  const publisher = new Publisher(setting);
  await publisher.load();
  const sweepMs = Math.min(SWEEP_MS, 1000 * (config.overdueSeconds ?? Infinity));
  agenda.repeat = true;
  for (let sweepAt = 0, restMs = TICK_MS; !signal.aborted; await pause(restMs, signal)) {
    if (!broker.connected) continue;
    const began = Date.now();
    const { users, repeat, sayOnline } = agenda;
    Object.assign(agenda, { users: new Set(), repeat: false, sayOnline: false });
    if (config.enabled && (repeat || sayOnline))
      await broker.publish(availabilityTopic(config), "online", { retain: true });
    if (repeat) publisher.forget();
    const sweep = repeat || began >= sweepAt;
    if (sweep) sweepAt = began + sweepMs;
    const waiting = await publisher.update(sweep ? await publisher.users() : [...users], signal);
    for (const user of waiting) agenda.users.add(user);
    restMs = Math.min(Math.max(TICK_MS, REST_FACTOR * (Date.now() - began)), LONGEST_REST_MS);
  }
}

function listen({ broker, events }: Companion, config: HomeAssistantConfig, agenda: Agenda): void {
  const note = ({ user }: { user: string }): void => void agenda.users.add(user);
  for (const name of ["scans", "device", "recordsDeleted", "deviceDeleted", "expired", "zones"] as const)
    events.on(name, note);
  events.on("records", (records) => records.forEach(note));
  events.on("crossing", (crossing, { local }) => {
    return local && broker.publish(triggerTopic(config, crossing, zoneId(crossing.zone)), crossing.event);
  });
  broker.onConnect(() => (agenda.repeat = true));
  broker.subscribe(birthTopic(config), (_, payload) => (agenda.repeat ||= String(payload) === "online"));
  // In a cluster, the will of any instance says "offline" for all.
  broker.subscribe(
    availabilityTopic(config),
    (_, payload) => (agenda.sayOnline = String(payload) !== "online"),
  );
}

/** When it is not enabled, it still takes back what it announced before. */
export function startDiscovery(companion: Companion, config: HomeAssistantConfig): void {
  const { broker, access } = companion;
  const agenda: Agenda = { users: new Set(), repeat: false, sayOnline: false };
  companion.lead((signal) => keepPublishing(settingOf(companion, config), agenda, signal));
  if (!config.enabled) return;
  broker.setWill({ topic: availabilityTopic(config), payload: "offline" });
  access.ownTopics((topic) => ownerOfTopic(config, topic));
  access.shareTopic(availabilityTopic(config));
  access.shareTopic(birthTopic(config), { writable: true });
  listen(companion, config, agenda);
}
