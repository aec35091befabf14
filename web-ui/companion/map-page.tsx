import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { count, dateTime, dotted } from "../common/format.ts";
import { useInterval, useLoad, type Load } from "../common/hooks.ts";
import { Card, Confirm, Loaded, Notice } from "../common/parts.tsx";
import { googleLink } from "../map/google-map.tsx";
import { MapView } from "../map/map-view.tsx";
import { dot, type Shape } from "../map/shapes.ts";
import { markShapes, trackShapes, useSlider } from "../map/track-map.tsx";
import { locationFix, trackFixes, type Track } from "../map/track.ts";
import { api, keyOf, nameOf, type Device } from "./api.ts";
import { DataCard } from "./data-card.tsx";
import { usePeriod, type Period } from "./period.tsx";
import { StayList } from "./stay-list.tsx";
import { drawable, stretchesOf, type Stretch } from "./stays.ts";
import { allZoneShapes, readZones } from "./zone-data.ts";

const MOST_LABELS = 20;
/** A longer track costs the companion too much to read again for each new position. */
const MOST_LIVE_POSITIONS = 20_000;
const FOLLOW_MS = 1000;
/** The companion works through a backlog, and locates old stays, without any news of the device. */
const RECHECK_MS = 10_000;

export function deviceShapes(devices: Device[]): Shape[] {
  return devices.flatMap(({ name, device, location }) => {
    const fix = location && locationFix(location);
    return fix && !fix.google
      ? dot(fix, "track", devices.length > MOST_LABELS ? undefined : (name ?? device))
      : [];
  });
}

interface History {
  track: Track;
  stretches: Stretch[];
}

/** The period's track and stays, read again when the device has reported. */
function useHistory(device: Device, period: Period): Load<History> {
  const query = { ...nameOf(device), ...period };
  const history = useLoad(
    async (signal) => {
      const [track, heard] = await Promise.all([
        api<Track>("track", query, { signal }),
        device.lastScan === undefined ? [] : api<Stretch[]>("stays", query, { signal }),
      ]);
      return { track, stretches: heard.length ? heard : stretchesOf(track) };
    },
    [query],
  );
  const news = JSON.stringify([device.lastSeen, device.location, device.lastScan]);
  const seen = useRef(news);
  useInterval(() => (seen.current = ""), RECHECK_MS);
  useInterval(() => {
    if (seen.current === news || history.busy || (history.value?.track.count ?? 0) > MOST_LIVE_POSITIONS)
      return;
    seen.current = news;
    history.reload();
  }, FOLLOW_MS);
  return history;
}

function trackNote({ count: total, google, points }: Track): string {
  if (total === 0) return "No positions in this period.";
  return dotted(
    count(total, "position"),
    points.length < total - google && `${points.length.toLocaleString()} drawn`,
    google && `${google.toLocaleString()} from Google left off this map`,
  );
}

interface MapPageProps {
  devices: Device[];
  chosen: Device;
  /** The table of devices. */
  children: VNode;
  onChange(): void;
}

export function MapPage({ devices, chosen, children, onChange }: MapPageProps): VNode {
  const { period, menu, fields } = usePeriod(chosen);
  const history = useHistory(chosen, period);
  const zones = useLoad(
    async (signal) => (chosen.canChange ? readZones(chosen.user, signal) : undefined),
    [chosen.user],
  );
  const subject = JSON.stringify([keyOf(chosen), period, history.value !== undefined]);
  const [shown, setShown] = useState<{ subject: string; stay: Stretch }>();
  const mapBox = useRef<HTMLDivElement>(null);

  const fixes = useMemo(() => trackFixes(history.value?.track), [history.value]);
  const { fix, slider, moved } = useSlider(fixes, subject);
  const track = useMemo(() => trackShapes(fixes), [fixes]);
  const newest = chosen.location && locationFix(chosen.location);
  const stayAt = shown?.subject === subject ? drawable(shown.stay) : undefined;
  const mark = stayAt ?? (moved || fields || !newest || newest.google ? fix : newest);
  const label = stayAt ? "Stay" : (chosen.name ?? chosen.device);
  const surroundings = useMemo(
    () => [...allZoneShapes(zones.value), ...deviceShapes(devices.filter((device) => device !== chosen))],
    [zones.value, devices, chosen],
  );

  const show = (stay: Stretch): void => {
    setShown({ subject, stay });
    mapBox.current?.scrollIntoView({ block: "nearest" });
  };
  const reload = (): void => [history.reload, zones.reload, onChange].forEach((read) => read());
  const removeFix = (): Promise<void> =>
    api("points", { ...nameOf(chosen), tst: fix?.time ?? 0 }, { method: "DELETE" }).then(reload);

  return (
    <div class="columns">
      <Card title={keyOf(chosen)} tools={menu}>
        {fields}
        {!newest && chosen.canChange && chosen.lastScan !== undefined && (
          <Notice>
            None of this tracker's places is known yet. Pin one of its stays on the map to begin.
          </Notice>
        )}
        <div ref={mapBox}>
          <MapView
            backdrop={surroundings}
            shapes={track}
            marks={mark && markShapes(mark, label)}
            subject={subject}
            focus={mark}
          />
        </div>
        <div onInput={() => setShown(undefined)}>{slider}</div>
        {newest?.google && (
          <Notice>
            The newest position, of {dateTime(newest.time)}, is from Google and may be shown on its map only.{" "}
            {googleLink(newest)}
          </Notice>
        )}
        <Loaded of={history}>
          {(value) => (
            <div class="row spread">
              <small>{trackNote(value.track)}</small>
              {fix && chosen.canChange && (
                <Confirm
                  label="Delete this position"
                  look="link danger"
                  question="Delete this position?"
                  onConfirm={removeFix}
                >
                  The position of {dateTime(fix.time)} is deleted for good.
                </Confirm>
              )}
            </div>
          )}
        </Loaded>
      </Card>
      <div class="stack">
        {children}
        {history.value && (
          <Card title="Stays and trips">
            <StayList
              device={chosen}
              stretches={history.value.stretches}
              context={track.length ? track : surroundings}
              onShow={show}
              onChange={reload}
            />
          </Card>
        )}
        <DataCard device={chosen} period={period} onDeleted={onChange} />
      </div>
    </div>
  );
}
