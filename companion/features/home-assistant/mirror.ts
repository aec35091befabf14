/** Keeps one device's retained topics equal to what the store knows. */
import type { Companion } from "../../core/feature.ts";
import type { DeviceName } from "../../core/base/names.ts";
import type { HomeAssistantConfig } from "./config.ts";
import { discoveryMessages, type Origin } from "./discovery.ts";
import { MotionWatch } from "./motion-watch.ts";
import { isCatchingUp, onOff, positionOf, sensorStates, trackerAttributes, type Report } from "./report.ts";
import { stateTopic, triggerTopic, zoneId } from "./topics.ts";

export interface Setting extends Pick<Companion, "store" | "broker"> {
  config: HomeAssistantConfig;
  origin: Origin;
  publishGoogle: boolean;
  /** Moves that arrived before this time have been announced already, or are missed. */
  since: number;
}

export class Mirror {
  readonly name: DeviceName;
  /** It has held back a position, and needs another look soon. */
  waiting = false;
  readonly #setting: Setting;
  /** The payload of each topic in use; undefined if it has to be sent again. */
  readonly #published: Map<string, string | undefined>;
  #wanted = new Map<string, string | undefined>();
  #discovery = { of: "", messages: new Map<string, string>() };
  readonly #watch: MotionWatch;
  #setOff = false;
  #unretained: { wanted?: string; sent?: string } = {};

  constructor(setting: Setting, { user, device }: DeviceName, topics: string[] = []) {
    this.#setting = setting;
    this.name = { user, device };
    this.#watch = new MotionWatch(setting.store.db, setting.since);
    this.#published = new Map(topics.map((topic) => [topic, undefined]));
  }

  /** The topics that are in use after `publish`. */
  get topics(): string[] {
    return [...this.#wanted.keys()];
  }

  /** Whether `publish` starts to use a topic, or stops. */
  get changesTopics(): boolean {
    return (
      this.#wanted.size !== this.#published.size || this.topics.some((topic) => !this.#published.has(topic))
    );
  }

  /** Has everything sent again. */
  forget(): void {
    for (const topic of this.#published.keys()) this.#published.set(topic, undefined);
    this.#unretained.sent = undefined;
  }

  /** Works out what to publish. `zones` says which the device is in; without a report the device has gone. */
  async plan(report: Report | undefined, zones: Map<string, boolean | undefined>): Promise<void> {
    this.waiting = !!report && isCatchingUp(report);
    this.#wanted = new Map();
    this.#unretained.wanted = undefined;
    if (!report) return;
    if (await this.#watch.hasSetOff(report)) this.#setOff = true;
    this.#wanted = new Map(this.#describe(report, [...zones.keys()]));
    for (const [id, state] of Object.entries(
      sensorStates(this.#setting.config, report, this.#watch.moving),
    )) {
      this.#wanted.set(this.#topic(id), state);
    }
    for (const [zone, inside] of zones) this.#place(zoneId(zone), onOff(inside));
    this.#planPosition(report);
  }

  async publish(): Promise<void> {
    const { broker, config } = this.#setting;
    for (const topic of this.#published.keys()) {
      if (this.#wanted.has(topic)) continue;
      await broker.publish(topic, "", { retain: true });
      this.#published.delete(topic);
    }
    for (const [topic, payload] of this.#wanted) {
      const due = payload !== undefined && payload !== this.#published.get(topic);
      this.#published.set(topic, payload);
      if (due) await broker.publish(topic, payload, { retain: true });
    }
    const { wanted, sent } = this.#unretained;
    this.#unretained.sent = wanted;
    if (wanted !== undefined && wanted !== sent) await broker.publish(this.#topic("position"), wanted);
    if (this.#setOff) await broker.publish(triggerTopic(config, this.name, "moving"), "started_moving");
    this.#setOff = false;
  }

  #topic(id: string): string {
    return stateTopic(this.#setting.config, this.name, id);
  }

  #describe({ battery_mv }: Report, zones: string[]): Map<string, string> {
    const { config, origin } = this.#setting;
    const about = { ...this.name, zones, hasVoltage: !!battery_mv };
    const of = JSON.stringify(about);
    if (of !== this.#discovery.of)
      this.#discovery = { of, messages: discoveryMessages(config, origin, about) };
    return this.#discovery.messages;
  }

  /** Sets a topic that says where the device is, which stays as it is while a backlog comes in. */
  #place(id: string, payload: string): void {
    const topic = this.#topic(id);
    if (!this.waiting) this.#wanted.set(topic, payload);
    else if (this.#published.has(topic)) this.#wanted.set(topic, this.#published.get(topic));
  }

  /** Google's terms keep its coordinates off other maps, and out of a store that never forgets. */
  #planPosition(report: Report): void {
    const position = positionOf(report);
    if (report.source !== "google") {
      if (position || this.#published.has(this.#topic("position")))
        this.#place("position", trackerAttributes(position));
    } else if (!this.#setting.publishGoogle) {
      this.#place("position", trackerAttributes(undefined));
    } else if (!this.waiting) {
      this.#unretained.wanted = trackerAttributes(position);
    }
  }
}
