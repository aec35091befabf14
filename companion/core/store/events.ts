import { shielded, type Logger } from "../base/log.ts";
import type { Message } from "../base/message.ts";
import type { DeviceName } from "../base/names.ts";

export interface StoredRecord extends DeviceName {
  /** 0 for a record that is not in the history. */
  id: number;
  deviceId: number;
  tst: number;
  receivedAt: number;
  subtopic: string;
  source: string;
  scanId: number | null;
  message: Message;
}

export interface RecordEvent extends StoredRecord {
  topic: string;
  /** It became its device's newest position. */
  latest: boolean;
}

/** Each is sent after its commit, to every instance, so payloads are JSON. Features may add to this. */
export interface Events {
  records: RecordEvent[];
  /** `seq` is that of the last among them. */
  scans: DeviceName & { seq: number };
  device: DeviceName & { changed: "card" | "waypoints" | "configuration" | "status" };
  /** `latest` says that the device's newest position was among them. */
  recordsDeleted: DeviceName & { ids: number[]; latest: boolean };
  deviceDeleted: DeviceName;
  /** Retention has left the device without a position, or without scans. */
  expired: DeviceName & { gone: "position" | "scans" };
  /** Anything may have changed: a command has written to the store, or events may have been missed. */
  elsewhere: null;
}

export type Event = { [Name in keyof Events]: [name: Name, payload: Events[Name]] }[keyof Events];

/** `local` is true on the one instance that made the change. */
type Listener<Payload> = (payload: Payload, origin: { local: boolean }) => unknown;

export class EventBus {
  readonly #listeners = new Map<keyof Events, Set<Listener<never>>>();

  constructor(private readonly log: Logger) {}

  /** Returns the function that stops listening. */
  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): () => void {
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  dispatch(events: Event[], local: boolean): void {
    for (const [name, payload] of events) {
      for (const listener of this.#listeners.get(name) ?? []) {
        void shielded(this.log, `a listener for ${name}`, () => listener(payload as never, { local }));
      }
    }
  }
}
