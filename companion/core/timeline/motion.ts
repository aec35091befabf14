/** Tells when a device moves, surely enough for an alarm. */
import type { Location, Scan } from "../../../protocol/scan.ts";
import { blend, fingerprintOf, samePlace, type Average } from "../../../protocol/stays.ts";
import { NEWS_SECONDS } from "../base/time.ts";
import { weighScan, type Evidence } from "./presence.ts";
import { hasMoved } from "./same-place.ts";

/** After this many reports from one place, the next move is a new start. So is one after a silence. */
const REPORTS_TO_REST = 3;

export class Motion {
  /** Whether the newest report shows a move, or the tracker says that it does. */
  moving = false;
  #place: Average | undefined;
  #anchor: Location | undefined;
  #evidence: Evidence = { inside: true };
  #stillReports = REPORTS_TO_REST;
  #movedAt = 0;

  /** Whether the newest report surely shows a move. */
  get underWay(): boolean {
    return this.#stillReports === 0;
  }

  /**
   * Says whether the device has set off. A tracker's own `moving` is wrong about once in a hundred scans, so
   * it has to leave its resting place as surely as it would leave a zone.
   */
  hear(scan: Scan): boolean {
    if (scan.aps.length === 0) return false;
    const heard = fingerprintOf(scan.aps);
    const { inside, misses } = weighScan(this.#evidence, this.#place?.print ?? heard, heard);
    this.#evidence = { inside: true, misses: inside ? misses : 0 };
    this.moving = !inside || scan.moving === true;
    if (inside && misses) return false;
    const place = inside ? this.#place : undefined;
    // An average that took in every doubtful scan would follow a slow walk.
    if (!place || samePlace(place.print, heard)) this.#place = blend(place, heard);
    return this.#note(!inside, scan.timestamp);
  }

  /** As `hear`, for a device that reports positions. */
  locate(position: Location, tst: number): boolean {
    const anchor = this.#anchor ?? position;
    this.moving = hasMoved(anchor, position);
    this.#anchor = this.moving || position.accuracy < anchor.accuracy / 2 ? position : anchor;
    return this.#note(this.moving, tst);
  }

  #note(moved: boolean, tst: number): boolean {
    const rested = this.#stillReports >= REPORTS_TO_REST || tst - this.#movedAt > NEWS_SECONDS;
    this.#stillReports = moved ? 0 : this.#stillReports + 1;
    if (moved) this.#movedAt = tst;
    return moved && rested;
  }
}
