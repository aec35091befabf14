import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Location } from "../../protocol/scan.ts";
import { dateTime, position } from "../common/format.ts";
import { GoogleMap } from "./google-map.tsx";
import { MapView } from "./map-view.tsx";
import { circle, dot, type Shape } from "./shapes.ts";

/** More would hide the track and slow the map. The chosen position always has its circle. */
const MOST_CIRCLES = 150;

export interface Fix extends Location {
  time: number;
  /** From Google, and so kept off our own map. */
  google?: boolean;
}

export function trackShapes(fixes: readonly Fix[]): Shape[] {
  const own = fixes.filter((fix) => !fix.google);
  const moves = own.filter((fix, n) => fix.lat !== own[n - 1]?.lat || fix.lng !== own[n - 1]?.lng);
  const stride = Math.ceil(moves.length / MOST_CIRCLES);
  const circled = moves.filter((fix, n) => fix.accuracy > 0 && n % stride === 0);
  if (moves.length === 0) return [];
  return [
    ...circled.map((fix) => circle(fix, fix.accuracy, "accuracy")),
    { kind: "line", look: "track", points: moves },
  ];
}

export function markShapes(at: Location, label?: string): Shape[] {
  return [circle(at, at.accuracy, "now"), dot(at, "now", label)];
}

/** The chosen fix follows the newest until the slider is moved off it. */
export function useSlider(
  fixes: readonly Fix[],
  subject?: unknown,
): { fix?: Fix; slider?: VNode; moved: boolean } {
  const [choice, setChoice] = useState<{ subject: unknown; index: number }>();
  const last = fixes.length - 1;
  const index = choice && choice.subject === subject ? Math.min(choice.index, last) : last;
  const fix = fixes[index];
  const choose = (to: number): void => setChoice(to === last ? undefined : { subject, index: to });
  const slider = fix && (
    <div>
      {last > 0 && (
        <input
          type="range"
          aria-label="Time"
          aria-valuetext={dateTime(fix.time)}
          max={last}
          value={index}
          onInput={(event) => choose(event.currentTarget.valueAsNumber)}
        />
      )}
      <div class="row spread">
        <b>{dateTime(fix.time)}</b>
        <span class="quiet">{position(fix)}</span>
      </div>
    </div>
  );
  return { fix, slider, moved: index < last };
}

interface TrackMapProps {
  /** Oldest first. */
  fixes: readonly Fix[];
  /** The view is fitted again when this changes. */
  subject?: unknown;
  places?: Shape[];
  embedUrl?(fix: Fix): string | undefined;
}

/** A track with its accuracy circles and a time slider. */
export function TrackMap({ fixes, subject, places, embedUrl }: TrackMapProps): VNode {
  const { fix, slider } = useSlider(fixes, subject);
  const shapes = useMemo(() => [...trackShapes(fixes), ...(places ?? [])], [fixes, places]);
  const marks = useMemo(() => (fix && !fix.google ? markShapes(fix) : []), [fix]);
  return (
    <>
      {fix?.google ? (
        <GoogleMap at={fix} embedUrl={embedUrl?.(fix)} />
      ) : (
        <MapView shapes={shapes} marks={marks} subject={subject} focus={fix} />
      )}
      {slider}
    </>
  );
}
