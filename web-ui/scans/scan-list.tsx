import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Leg } from "../../protocol/stays.ts";
import { clockTime, coordinates, count, dotted, duration, length, timeSpan } from "../common/format.ts";
import { LegHeading, Newest } from "./legs.tsx";
import { distances, manyChanges, type Row } from "./rows.ts";
import "./scans.css";

type RowLeg<R> = Leg<{ scans: R[] }>;

interface Shared<R> {
  metres: Map<R, number>;
  onOpen(row: R): void;
}

function ScanTable<R extends Row>({ rows, metres, onOpen }: Shared<R> & { rows: R[] }): VNode {
  const line = (row: R): VNode => (
    <tr>
      <td>
        <button class="link" aria-label={`Scan ${row.id}`} onClick={() => onOpen(row)}>
          {row.id}
        </button>
      </td>
      <td class="nowrap">{clockTime(row.timestamp)}</td>
      <td>{row.networks}</td>
      <td>
        {manyChanges(row) ? (
          <mark title="More than half of the networks changed">{row.diffs}</mark>
        ) : (
          row.diffs
        )}
      </td>
      <td class="wide nowrap">{row.location && coordinates(row.location)}</td>
      <td class="nowrap">{row.location && (metres.has(row) ? length(metres.get(row) ?? 0) : "Located")}</td>
    </tr>
  );
  return (
    <Newest of={rows} first={10} noun="scan">
      {(shown) => (
        <div class="scroll">
          <table>
            <thead>
              <tr>
                <th>Scan</th>
                <th>Time</th>
                <th>Heard</th>
                <th>Diffs</th>
                <th class="wide">Place</th>
                <th>Moved</th>
              </tr>
            </thead>
            <tbody>{shown.map(line)}</tbody>
          </table>
        </div>
      )}
    </Newest>
  );
}

function LegItem<R extends Row>({
  leg,
  newest,
  ...shared
}: Shared<R> & { leg: RowLeg<R>; newest: boolean }): VNode {
  const [open, setOpen] = useState(newest);
  const from = leg.scans[0]?.timestamp ?? 0;
  const to = leg.scans.at(-1)?.timestamp ?? 0;
  const place = leg.scans.find((row) => row.location)?.location;
  const travelled = leg.scans.reduce((sum, row) => sum + (shared.metres.get(row) ?? 0), 0);
  return (
    <li>
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          <LegHeading kind={leg.kind} title={timeSpan(from, to)}>
            {dotted(
              from && to > from && duration(to - from),
              count(leg.scans.length, "scan"),
              leg.kind === "stay" ? place && coordinates(place) : travelled && length(travelled),
            )}
          </LegHeading>
        </summary>
        {open && <ScanTable rows={leg.scans} {...shared} />}
      </details>
    </li>
  );
}

/** Stays and trips, given oldest first and shown newest first, each opening to its scans. */
export function ScanList<R extends Row>({
  legs,
  onOpen,
}: {
  legs: RowLeg<R>[];
  onOpen(row: R): void;
}): VNode {
  const metres = useMemo(() => distances(legs.flatMap((leg) => leg.scans)), [legs]);
  return (
    <>
      <Newest of={legs} first={30} noun="group">
        {(shown) => (
          <ul class="list">
            {shown.map((leg, n) => (
              <LegItem key={n} leg={leg} newest={n === 0} metres={metres} onOpen={onOpen} />
            ))}
          </ul>
        )}
      </Newest>
      <small>Diffs are networks that came or went since the scan before, marked when over half.</small>
    </>
  );
}
