import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { Field, Form } from "../common/form.tsx";
import { coordinates, count, dotted, duration, length, position, timeSpan } from "../common/format.ts";
import { useAction } from "../common/hooks.ts";
import { Dialog, Notice } from "../common/parts.tsx";
import { googleLink } from "../map/google-map.tsx";
import { MapView } from "../map/map-view.tsx";
import { dot, type Shape } from "../map/shapes.ts";
import { LegHeading, Newest } from "../scans/legs.tsx";
import { api, nameOf, sourceLabel, type Device } from "./api.ts";
import { parsePoint, PointField, requirePoint } from "./point-field.tsx";
import { drawable, type Stretch } from "./stays.ts";
import { addZone, drawnZone } from "./zone-data.ts";

const PHONE_ZONE_METRES = 100;
const STREET_ZOOM = 15;

interface TaskProps {
  device: Device;
  stay: Stretch;
  /** What helps to find one's way on a map. */
  context: Shape[];
  onDone(news: string): void;
}

function PinForm({ device, stay, context, onDone }: TaskProps): VNode {
  const action = useAction();
  const known = drawable(stay);
  const [text, setText] = useState(known ? coordinates(known) : "");
  const at = useMemo(() => parsePoint(text), [text]);
  useLayoutEffect(action.reset, [text]);
  const marks = useMemo(() => at && [dot(at, "now")], [at]);
  const save = async (): Promise<void> => {
    const body = { ...nameOf(device), from: stay.from, to: stay.to, ...requirePoint(text) };
    await api("pin", {}, { method: "POST", body });
    onDone("Pinned. The companion will know this place from now on.");
  };
  return (
    <Form action={action} submit="Save pin" onSubmit={save}>
      <MapView
        shapes={context}
        marks={marks}
        focus={at}
        closeZoom={STREET_ZOOM}
        onPick={(point) => setText(coordinates(point))}
      />
      <PointField value={text} onInput={setText} />
    </Form>
  );
}

function ZoneForm({ device: { user, device }, stay, onDone }: TaskProps): VNode {
  const action = useAction();
  const [name, setName] = useState("home");
  const centre = stay.scans ? undefined : stay.position;
  const save = async (): Promise<void> => {
    const body = { name: name.trim(), device, from: stay.from, to: stay.to };
    if (centre) await addZone(user, drawnZone("circle", body.name, [centre], PHONE_ZONE_METRES));
    else await api("zones/fingerprint", { user }, { method: "POST", body });
    onDone(`This stay is now the zone "${body.name}".`);
  };
  const help = centre
    ? `A circle of ${PHONE_ZONE_METRES} m around the stay.`
    : "Recognised by the networks heard there, so it needs no position.";
  return (
    <Form action={action} submit="Save zone" onSubmit={save}>
      <Field label="This stay is" help={help} required value={name} onInput={setName} />
    </Form>
  );
}

const TASKS = { "Pin on the map": PinForm, "Make a zone": ZoneForm };
type Task = keyof typeof TASKS;

function whereabouts({ kind, position: at, address }: Stretch): string {
  if (!at) return kind === "stay" ? "Position unknown" : "";
  return dotted(address ?? position(at), sourceLabel(at.source));
}

interface ListProps {
  device: Device;
  stretches: Stretch[];
  context: Shape[];
  onShow(stay: Stretch): void;
  onChange(): void;
}

export function StayList({ device, stretches, context, onShow, onChange }: ListProps): VNode {
  const [task, setTask] = useState<{ name: Task; stay: Stretch }>();
  const [news, setNews] = useState("");
  const done = (text: string): void => {
    setTask(undefined);
    setNews(text);
    onChange();
  };
  const offer = (name: Task, stay: Stretch): VNode => (
    <button class="link" onClick={() => setTask({ name, stay })}>
      {name}
    </button>
  );
  const item = (stretch: Stretch): VNode => {
    const { kind, from, to, scans, metres, networks = [], position: at } = stretch;
    return (
      <li key={`${kind} ${from}`}>
        <LegHeading kind={kind} title={timeSpan(from, to)}>
          {dotted(to > from && duration(to - from), metres && length(metres), scans && count(scans, "scan"))}
          <div>{whereabouts(stretch)}</div>
          {networks.length > 0 && <div class="name">Near {networks.join(", ")}</div>}
          {kind === "stay" && (
            <div class="row actions">
              {drawable(stretch) && (
                <button class="link" onClick={() => onShow(stretch)}>
                  Show
                </button>
              )}
              {at?.source === "google" && googleLink(at)}
              {device.canChange && scans !== undefined && offer("Pin on the map", stretch)}
              {device.canChange && offer("Make a zone", stretch)}
            </div>
          )}
        </LegHeading>
      </li>
    );
  };
  const TaskForm = task && TASKS[task.name];
  return (
    <>
      {news && <Notice>{news}</Notice>}
      {stretches.length === 0 && <p class="quiet">None in this period.</p>}
      <Newest of={stretches} first={8} noun="item">
        {(shown) => <ul class="list">{shown.map(item)}</ul>}
      </Newest>
      {TaskForm && (
        <Dialog title={task.name} onClose={() => setTask(undefined)}>
          <p class="quiet">The stay of {timeSpan(task.stay.from, task.stay.to)}</p>
          <TaskForm device={device} stay={task.stay} context={context} onDone={done} />
        </Dialog>
      )}
    </>
  );
}
