import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { Field, Form } from "../common/form.tsx";
import { coordinates, count, dotted } from "../common/format.ts";
import { useAction, useLoad } from "../common/hooks.ts";
import { Card, Confirm, Loaded, Notice } from "../common/parts.tsx";
import { MapView } from "../map/map-view.tsx";
import { dot, type Point, type Shape } from "../map/shapes.ts";
import type { Device } from "./api.ts";
import { deviceShapes } from "./map-page.tsx";
import { parsePoint, PointField, requirePoint } from "./point-field.tsx";
import * as data from "./zone-data.ts";

const DRAWINGS = {
  circle: { label: "Circle", fewest: 1, size: "Radius in metres" },
  area: { label: "Area", fewest: 3, size: "" },
  route: { label: "Route", fewest: 2, size: "Metres to each side" },
};

interface Draft {
  kind: data.Drawing;
  name: string;
  metres: string;
  /** A circle's centre, as typed. */
  centre: string;
  corners: Point[];
}

function draftShapes({ kind, metres, centre, corners }: Draft): Shape[] {
  const points = kind === "circle" ? [parsePoint(centre) ?? []].flat() : corners;
  const outline = points.length ? data.zoneShapes(data.drawnZone(kind, "", points, Number(metres))) : [];
  return [
    ...outline.map((shape): Shape => ({ ...shape, look: "now" })),
    ...points.map((at) => dot(at, "now")),
  ];
}

function finished({ kind, name, metres, centre, corners }: Draft): data.Zone {
  const points = kind === "circle" ? [requirePoint(centre)] : corners;
  const { fewest } = DRAWINGS[kind];
  if (points.length < fewest) throw new Error(`Click at least ${fewest} points on the map.`);
  return data.drawnZone(kind, name.trim(), points, Number(metres));
}

interface DraftProps {
  draft: Draft;
  onChange(draft?: Draft): void;
  onSave(zone: data.Zone): Promise<void>;
}

function DraftCard({ draft, onChange, onSave }: DraftProps): VNode {
  const action = useAction();
  useLayoutEffect(action.reset, [draft.corners]);
  const { label, size } = DRAWINGS[draft.kind];
  const set = (field: keyof Draft) => (value: unknown) => onChange({ ...draft, [field]: value });
  const cancel = (
    <button type="button" onClick={() => onChange()}>
      Cancel
    </button>
  );
  return (
    <Card title={`New ${label.toLowerCase()}`}>
      <Form action={action} submit="Save zone" others={cancel} onSubmit={async () => onSave(finished(draft))}>
        {draft.kind === "circle" ? (
          <PointField value={draft.centre} onInput={set("centre")} />
        ) : (
          <p>
            Click the map, or press Enter on it, for each point. {count(draft.corners.length, "point")} so
            far.{" "}
            {draft.corners.length > 0 && (
              <button type="button" class="link" onClick={() => set("corners")(draft.corners.slice(0, -1))}>
                Undo
              </button>
            )}
          </p>
        )}
        <Field label="Name" required value={draft.name} onInput={set("name")} />
        {size && (
          <Field label={size} type="number" min={1} required value={draft.metres} onInput={set("metres")} />
        )}
      </Form>
    </Card>
  );
}

function ZoneList({ zones, onRemove }: { zones: data.Zones; onRemove(name: string): Promise<void> }): VNode {
  const item = (zone: data.Zone, waypoint: boolean): VNode => {
    const name = data.zoneName(zone);
    const inside = Object.entries(zones.inside ?? {}).flatMap(([device, names]) =>
      names.includes(name) ? device : [],
    );
    return (
      <li class="row" key={`${waypoint} ${name}`}>
        <p class="grow">
          {name}
          <small>
            {dotted(
              data.describeZone(zone),
              waypoint && "from OwnTracks",
              inside.length && `here now: ${inside.join(", ")}`,
            )}
          </small>
        </p>
        {!waypoint && (
          <Confirm label="Delete" look="link" question={`Delete "${name}"?`} onConfirm={() => onRemove(name)}>
            Automations that use this zone stop working.
          </Confirm>
        )}
      </li>
    );
  };
  const items = [
    ...zones.features.map((zone) => item(zone, false)),
    ...(zones.waypoints ?? []).map((zone) => item(zone, true)),
  ];
  return (
    <>
      {zones.problem && (
        <Notice kind="warning">The zones file is broken, so the earlier zones stay. {zones.problem}</Notice>
      )}
      {items.length ? <ul class="list">{items}</ul> : <p class="quiet">No zones yet.</p>}
    </>
  );
}

/** `devices` are those of the users whose zones the visitor may change. */
export function ZonesPage({ devices, firstUser }: { devices: Device[]; firstUser: string }): VNode {
  const [user, setUser] = useState(firstUser);
  const [draft, setDraft] = useState<Draft>();
  const zones = useLoad((signal) => data.readZones(user, signal), [user]);
  const users = [...new Set(devices.map((device) => device.user))];
  const own = devices.filter((device) => device.user === user);
  const shapes = useMemo(
    () => [...data.allZoneShapes(zones.value), ...deviceShapes(own)],
    [zones.value, devices],
  );
  const marks = useMemo(() => draft && draftShapes(draft), [draft]);

  const pick = (at: Point): void =>
    setDraft((old) => old && { ...old, centre: coordinates(at), corners: [...old.corners, at] });
  const start = (kind: data.Drawing): void =>
    setDraft({ kind, name: "", metres: kind === "circle" ? "100" : "30", centre: "", corners: [] });
  const save = async (zone: data.Zone): Promise<void> => {
    await data.addZone(user, zone);
    setDraft(undefined);
    zones.reload();
  };
  const remove = (name: string): Promise<void> => data.removeZone(user, name).then(zones.reload);

  return (
    <div class="columns">
      <div class="card">
        <MapView
          shapes={shapes}
          marks={marks}
          subject={`${user} ${zones.value?.features.length}`}
          focus={draft?.kind === "circle" ? parsePoint(draft.centre) : undefined}
          onPick={draft && pick}
        />
      </div>
      {draft ? (
        <DraftCard draft={draft} onChange={setDraft} onSave={save} />
      ) : (
        <Card title={`Zones of ${user}`}>
          {users.length > 1 && (
            <Field label="User" choices={users.map((u) => [u, u])} value={user} onInput={setUser} />
          )}
          <Loaded of={zones}>{(value) => <ZoneList zones={value} onRemove={remove} />}</Loaded>
          <div class="row">
            {Object.entries(DRAWINGS).map(([kind, { label }]) => (
              <button onClick={() => start(kind as data.Drawing)}>Draw {label.toLowerCase()}</button>
            ))}
          </div>
          <small>
            A zone needs no coordinates: on the Map tab, choose "Make a zone" under a tracker's stay.
          </small>
        </Card>
      )}
    </div>
  );
}
