import type { Board } from "../../protocol/host-calls.ts";
import type { EngineName } from "../engines/engine.ts";
import type { Tear } from "../flash/tear.ts";
import type { Address } from "../network/routes.ts";
import type { World } from "../world/world.ts";
import type { Memory } from "./memory.ts";

/** What passes between the thread that runs a device and the thread that does its input and output. */

export type BoardValues = Record<keyof typeof Board, number>;

export interface Job {
  memory: Memory;
  flash: Uint8Array;
  world: World;
  engine: EngineName;
  board: BoardValues;
  /** A folder that is searched before the built modules. */
  modules?: string;
  entry: string;
  /** The job ends when the meter's count of wakes reaches this. */
  untilCycles: number;
  /** The cause of the job's first wake, and whether BOOT is held as it starts. */
  cause: number;
  button: boolean;
  /** Tears the write that brings the meter's count of writes to `atWrite`. */
  interruption?: { atWrite: number; cutsPower: boolean; tear?: Tear };
  /** Waits take real time, and the wake uses up no scan. */
  realTime: boolean;
  /** Runs `entry` for one pending request instead of a wake. */
  service?: { join?: string };
  patienceMs?: number;
  probeUrl?: string;
  /** Whether to send events. Faults are always sent. */
  record: boolean;
  /** The last attempt at this job was ended in an endless loop. */
  hung?: boolean;
}

export type Ending = "sleep" | "restart" | "cut" | "stopped";

export type Event =
  | { type: "wake"; cause: number; worldMs: number }
  | { type: "module"; name: string }
  | { type: "log"; line: string }
  | { type: "scan"; channels: number[]; dwellMs: number; heard: number; ssid?: string }
  | { type: "join"; ssid: string; bssid: string; channel: number; dbm: number; status: number }
  | { type: "connection"; transport: number; host: string; port: number; status: number }
  | { type: "led"; on: boolean }
  | { type: "accessPoint" | "mdns"; name: string }
  | { type: "fault"; fault: string }
  | { type: "end"; end: Ending; awakeMs: number; sleepSeconds: number };

export interface Target extends Address {
  transport: number;
  /** The host that the device asked for, which a certificate must name. */
  name: string;
  ca: string;
}

/** Header names are in lower case. `:method` and `:path` are among them, and all text is Latin-1. */
export type RequestFields = Record<string, string>;

/** Those who talk to the device's HTTP server. A number in place of bytes is a Status. */
export interface Clients {
  httpNext(waitMs: number): Promise<RequestFields | undefined>;
  httpRead(): Promise<Uint8Array | number>;
  httpBegin(status: string, headers: [name: string, value: string][]): void;
  httpWrite(bytes: Uint8Array): Promise<number>;
  httpEnd(abort: boolean): Promise<void>;
}

export interface Outside extends Clients {
  note(event: Event): void;
  pause(ms: number): Promise<void>;
  /** The IPv4 address that a DNS server at `host:port` gives, if any. */
  lookUp(server: string, name: string): Promise<string | undefined>;
  connect(id: number, target: Target, waitMs: number): Promise<number>;
  listen(id: number): void;
  send(id: number, bytes: Uint8Array): void;
  receive(id: number, waitMs: number): Promise<Uint8Array | number>;
  close(id: number): void;
}

/** The outside as the device's thread calls it: `ask` blocks until the answer comes. */
export interface Bridge {
  tell<Name extends keyof Outside>(name: Name, ...args: Parameters<Outside[Name]>): void;
  ask<Name extends keyof Outside>(
    name: Name,
    ...args: Parameters<Outside[Name]>
  ): Awaited<ReturnType<Outside[Name]>>;
}

export type WorkerMessage =
  | { name: keyof Outside; args: unknown[]; answer: boolean }
  | { done: Ending }
  | { failed: Error; inputError: boolean };
