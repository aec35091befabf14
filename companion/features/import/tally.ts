/** Why a row or a scan is left out, and how that reads to a person. */
export const CAUSES = {
  not_a_row: "not a row of data",
  truncated: "cut off",
  not_wifi: "not WiFi",
  bad_address: "no valid address",
  nomap: "opted out with _nomap or _optout",
  no_position: "no position",
  inaccurate: "position too vague",
  no_signal: "no signal strength",
  bad_time: "impossible date",
  bad_scan: "not a valid scan",
  no_device: "nothing for the radio map; give --user and --device to keep such scans",
  known: "already imported",
  damaged: "damaged",
} as const;

export type Cause = keyof typeof CAUSES;

export class Tally {
  accepted = 0;
  readonly causes = new Map<Cause, number>();

  get skipped(): number {
    return [...this.causes.values()].reduce((sum, count) => sum + count, 0);
  }

  skip(cause: Cause, count = 1): void {
    if (count > 0) this.causes.set(cause, (this.causes.get(cause) ?? 0) + count);
  }
}
