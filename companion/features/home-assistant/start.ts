import { manifest } from "../../../protocol/paths.ts";
import { pause } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import { publishesGoogle } from "../locate/index.ts";
import type { HomeAssistantConfig } from "./config.ts";
import { Publisher } from "./publisher.ts";
import { availabilityTopic, birthTopic, ownerOfTopic, triggerTopic, zoneId } from "./topics.ts";

/** Under load, publishing rests this many times as long as it worked, and leaves the time to recording. */
const REST = { factor: 4, shortestMs: 100, longestMs: 2000 };
const RECONNECT_MS = 500;

/** What the leading instance has to do next. */
interface Agenda {
  users: Set<string>;
  everyone?: boolean;
  /** Publish everything again. */
  repeat?: boolean;
  /** Users whose own Home Assistant has started. */
  restarted?: Set<string>;
  sayOnline?: boolean;
}

/** When it is not enabled, it still takes back what it announced before. */
export function startDiscovery(companion: Companion, config: HomeAssistantConfig): void {
  const { store, broker, access, events, log } = companion;
  const origin = { version: manifest().version, url: companion.config.http.publicUrl };
  const setting = { store, broker, log, config, origin, publishGoogle: publishesGoogle(companion) };
  const availability = availabilityTopic(config);
  let agenda: Agenda = { users: new Set() };
  let term: { signal: AbortSignal; publisher: Publisher } | undefined;

  const wake = companion.job("updating Home Assistant", [], async (signal) => {
    if (!broker.connected) return RECONNECT_MS;
    const began = performance.now();
    if (term?.signal !== signal)
      [term, agenda.repeat] = [{ signal, publisher: await Publisher.load(setting) }, true];
    const { users, everyone, repeat, restarted, sayOnline } = agenda;
    agenda = { users: new Set() };
    if (config.enabled && (repeat || sayOnline))
      await broker.publish(availability, "online", { retain: true });
    if (repeat || restarted) term.publisher.forget(repeat ? undefined : restarted);
    await term.publisher.update(repeat || everyone ? "all" : users, signal).catch((error: unknown) => {
      agenda.everyone = true;
      throw error;
    });
    const restMs = REST.factor * (performance.now() - began);
    await pause(Math.min(Math.max(REST.shortestMs, restMs), REST.longestMs), signal);
    return term.publisher.dueAt * 1000 - Date.now();
  });
  if (!config.enabled) return;

  broker.setWill({ topic: availability, payload: "offline" });
  access.ownTopics((topic) => ownerOfTopic(config, topic));
  access.shareTopic(availability);
  access.shareTopic(birthTopic(config), { writable: true });

  function ask(change: Partial<Agenda>): void {
    Object.assign(agenda, change);
    wake();
  }
  const note = ({ user }: { user: string }): void => ask({ users: agenda.users.add(user) });
  for (const name of ["scans", "device", "recordsDeleted", "deviceDeleted", "expired", "zones"] as const)
    events.on(name, note);
  events.on("records", (records) => records.forEach(note));
  events.on("elsewhere", () => ask({ everyone: true }));
  events.on("crossing", (crossing, { local }) => {
    return local && broker.publish(triggerTopic(config, crossing, zoneId(crossing.zone)), crossing.event);
  });
  broker.onConnect(() => ask({ repeat: true }));
  broker.subscribe(birthTopic(config), (_, payload, user) => {
    if (String(payload) !== "online") return;
    if (user === undefined) ask({ repeat: true });
    else ask({ users: agenda.users.add(user), restarted: new Set(agenda.restarted).add(user) });
  });
  // In a cluster, the will of any instance says "offline" for all.
  broker.subscribe(availability, (_, payload) => ask({ sayOnline: String(payload) !== "online" }));
}
