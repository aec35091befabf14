import type { Ending, Event } from "./board/job.ts";

type Details<Type extends Event["type"]> = Omit<Extract<Event, { type: Type }>, "type">;

/** What a device did in one wake. */
export interface Wake {
  cause: number;
  worldMs: number;
  awakeMs: number;
  end: Ending;
  sleepSeconds: number;
  fault?: string;
  modules: string[];
  console: string[];
  scans: Details<"scan">[];
  joins: Details<"join">[];
  connections: Details<"connection">[];
}

/** Adds an event to the last of the wakes, or starts another. */
export function recordEvent(wakes: Wake[], event: Event): void {
  if (event.type === "wake") {
    const lists = { modules: [], console: [], scans: [], joins: [], connections: [] };
    wakes.push({ ...details(event), awakeMs: 0, end: "stopped", sleepSeconds: 0, ...lists });
  }
  const wake = wakes.at(-1);
  if (!wake) return;
  if (event.type === "module") wake.modules.push(event.name);
  if (event.type === "log") wake.console.push(event.line);
  if (event.type === "scan") wake.scans.push(details(event));
  if (event.type === "join") wake.joins.push(details(event));
  if (event.type === "connection") wake.connections.push(details(event));
  if (event.type === "fault" || event.type === "end") Object.assign(wake, details(event));
}

function details<E extends Event>(event: E): Omit<E, "type"> {
  const copy: Partial<E> = { ...event };
  delete copy.type;
  return copy as E;
}
