import type { Logger } from "../base/log.ts";

/** MQTT 5's reason codes. */
export const REASON = {
  fine: 0,
  noSubscription: 0x11,
  failed: 0x80,
  malformed: 0x81,
  protocolError: 0x82,
  version: 0x84,
  clientId: 0x85,
  login: 0x86,
  forbidden: 0x87,
  unavailable: 0x88,
  stopping: 0x8b,
  loginMethod: 0x8c,
  silent: 0x8d,
  takenOver: 0x8e,
  topic: 0x90,
  unreleased: 0x93,
  alias: 0x94,
  tooLarge: 0x95,
  quota: 0x97,
} as const;

/** Ends a connection. The cause holds nothing that the client chose. */
export class Refusal extends Error {
  constructor(
    readonly reasonCode: number,
    cause: string,
  ) {
    super(cause);
  }
}

const LINES_A_MINUTE = 20;
const MAX_TEXT = 200;

export type Complain = (cause: string, about: Record<string, string | undefined>) => void;

/** Logs each cause a few times a minute. Its next line counts those that were left out. */
export function complainer(log: Logger): Complain {
  const causes = new Map<string, { since: number; count: number }>();
  return (cause, about) => {
    const last = causes.get(cause);
    const sameMinute = last && performance.now() - last.since < 60_000;
    if (!sameMinute) causes.set(cause, { since: performance.now(), count: 1 });
    else if (++last.count > LINES_A_MINUTE) return;
    const leftOut =
      !sameMinute && last && last.count > LINES_A_MINUTE ? last.count - LINES_A_MINUTE : undefined;
    const texts = Object.entries(about).map(([name, text]) => [name, text?.slice(0, MAX_TEXT)]);
    log.warn({ ...Object.fromEntries(texts), leftOut }, cause);
  };
}
