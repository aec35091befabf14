import { destination, pino, stdTimeFunctions, type Logger } from "pino";

export type { Logger };

/** JSON lines on standard error, which leaves standard output to the commands. */
export function createLog(level: string): Logger {
  // A log on a full disk must neither stop the service nor pile up in memory.
  const stream = destination({ dest: 2, sync: true, maxLength: 1 << 20 }).on("error", () => undefined);
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: undefined, timestamp: stdTimeFunctions.isoTime, formatters }, stream);
}

/** Runs code whose failure must be logged and harm nothing else. */
export async function shielded(log: Logger, what: string, run: () => unknown): Promise<void> {
  try {
    await run();
  } catch (err) {
    log.error({ err }, `${what} failed`);
  }
}
