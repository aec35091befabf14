export const DAY_SECONDS = 86_400;
/** What happened longer ago than this is history, and no news. */
export const NEWS_SECONDS = 900;
/** Clocks that are both right may differ by this much. */
export const SKEW_SECONDS = 60;

export function nowSeconds(): number {
  return Math.floor(Date.now() / 1000);
}

const DATE =
  /^(\d{4}-\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?)?(?:Z|([+ -]\d\d):?(\d\d)?)?)?)?$/i;

/** Unix seconds from an ISO date, cut off anywhere after the month. It is UTC unless it has an offset. */
export function parseTime(text: string): number | undefined {
  const match = DATE.exec(text.trim());
  if (!match) return undefined;
  const [, month, day = "01", hour = "00", minute = "00", second = "00", ahead = "+00", aheadMinutes = "00"] =
    match;
  if (new Date(`${month}-${day}`).getUTCDate() !== Number(day)) return undefined;
  // A plus sign that was not escaped in a query arrives as a space.
  const offset = `${ahead.replace(" ", "+")}:${aheadMinutes}`;
  const time = Date.parse(`${month}-${day}T${hour}:${minute}:${second}${offset}`);
  return Number.isNaN(time) ? undefined : time / 1000;
}

/** A time that is later than its arrival comes from a wrong clock, and the arrival stands in for it. */
export function believedTime(time: number, arrival: number): number {
  return time > arrival + SKEW_SECONDS ? arrival : time;
}

export function isNews(time: number): boolean {
  return nowSeconds() - time <= NEWS_SECONDS;
}
