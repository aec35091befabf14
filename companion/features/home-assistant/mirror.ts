/** Keeps one device's retained topics equal to what the store knows. */
import type { DeviceName } from "../../core/base/names.ts";
import { nowSeconds } from "../../core/base/time.ts";
import type { Companion } from "../../core/feature.ts";
import type { DeviceState } from "../../core/timeline/devices.ts";
import { MotionWatch } from "../../core/timeline/motion-watch.ts";
import type { HomeAssistantConfig } from "./config.ts";
import { discoveryMessages, type Origin } from "./discovery.ts";
import { catchingUpUntil, nextChange, onOff, sensorStates, trackerAttributes } from "./report.ts";
import { stateTopic, triggerTopic, zoneId } from "./topics.ts";

export interface Setting extends Pick<Companion, "store" | "broker" | "log"> {
  config: HomeAssistantConfig;
  origin: Origin;
  publishGoogle: boolean;
}

/** The payload of each topic in use; undefined where it is not known. */
type Payloads = Map<string, string | undefined>;

export class Mirror {
  /** When it needs another look even without news. */
  dueAt = Infinity;
  readonly #watch: MotionWatch;
  #published: Payloads;
  #discovery = { of: "", messages: new Map<string, string>() };
  #unretained: string | undefined;

  /** Moves that arrived before `since` have been announced already, or are missed. */
  constructor(
    private readonly setting: Setting,
    readonly name: DeviceName,
    since: number,
    topics: string[] = [],
  ) {
    this.#watch = new MotionWatch(since);
    this.#published = new Map(topics.map((topic) => [topic, undefined]));
  }

  get topics(): string[] {
    return [...this.#published.keys()];
  }

  /** Has everything sent again. */
  forget(): void {
    for (const topic of this.#published.keys()) this.#published.set(topic, undefined);
    this.#unretained = undefined;
  }

  /**
   * `zones` says which the device is in; without a state the device has gone.
   * Says whether a topic has come into use, or out of it.
   */
  async update(
    state: DeviceState | undefined,
    zones = new Map<string, boolean | undefined>(),
  ): Promise<boolean> {
    const { store, broker, config } = this.setting;
    this.dueAt = state ? nextChange(config, state) : Infinity;
    const setOff = state && (await this.#watch.hasSetOff(store.db, state));
    const [before, { wanted, unretained }] = [this.#published, this.#plan(state, zones)];
    const gone = this.topics.filter((topic) => !wanted.has(topic));
    for (const topic of gone) await broker.publish(topic, "", { retain: true });
    for (const [topic, payload] of wanted) {
      if (payload !== undefined && payload !== before.get(topic))
        await broker.publish(topic, payload, { retain: true });
    }
    if (unretained && unretained !== this.#unretained)
      await broker.publish(this.#topic("position"), unretained);
    [this.#published, this.#unretained] = [wanted, unretained];
    if (setOff) await broker.publish(triggerTopic(config, this.name, "moving"), "started_moving");
    return gone.length > 0 || wanted.size !== before.size;
  }

  #topic(id: string): string {
    return stateTopic(this.setting.config, this.name, id);
  }

  #plan(
    state: DeviceState | undefined,
    zones: Map<string, boolean | undefined>,
  ): { wanted: Payloads; unretained?: string } {
    if (!state) return { wanted: new Map() };
    const { config, origin, publishGoogle } = this.setting;
    const about = { ...this.name, zones: [...zones.keys()], hasVoltage: !!state.batteryMillivolts };
    const of = JSON.stringify(about);
    if (of !== this.#discovery.of)
      this.#discovery = { of, messages: discoveryMessages(config, origin, about) };
    const wanted: Payloads = new Map(this.#discovery.messages);
    for (const [id, payload] of Object.entries(sensorStates(config, state, this.#watch.moving)))
      wanted.set(this.#topic(id), payload);

    // What says where the device is stays as it is while a backlog comes in.
    const waiting = nowSeconds() < catchingUpUntil(state);
    const place = (topic: string, payload: string): void => {
      if (!waiting) wanted.set(topic, payload);
      else if (this.#published.has(topic)) wanted.set(topic, this.#published.get(topic));
    };
    for (const [zone, inside] of zones) place(this.#topic(zoneId(zone)), onOff(inside));

    // Google's terms keep its coordinates off other maps, and out of a store that never forgets.
    const [{ position }, topic] = [state, this.#topic("position")];
    const google = position?.source === "google";
    if (google && publishGoogle)
      return { wanted, unretained: waiting ? undefined : trackerAttributes(position.facts) };
    if (position || this.#published.has(topic))
      place(topic, trackerAttributes(google ? undefined : position?.facts));
    return { wanted };
  }
}
