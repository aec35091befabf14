import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Field } from "../common/form.tsx";
import { ago, count, dateTime, dotted, length, volts } from "../common/format.ts";
import { Card } from "../common/parts.tsx";
import { keyOf, sourceLabel, type Device } from "./api.ts";

const MOST_ROWS = 12;
/** A tracker whose position is this much older than its scans is in a place that is not known. */
const STALE_SECONDS = 300;

function battery({ battery, batteryMillivolts }: Device): string {
  if (battery !== undefined) return `${battery}%`;
  return batteryMillivolts ? volts(batteryMillivolts) : "–";
}

function summary({ location, backlog, lastScan = 0 }: Device): string {
  return dotted(
    location
      ? lastScan - location.tst > STALE_SECONDS && `Last located ${ago(location.tst)}`
      : "No position yet",
    location?.acc && `±\u00a0${length(location.acc)}`,
    sourceLabel(location?.source),
    backlog && `${count(backlog, "scan")} waiting`,
  );
}

interface TableProps {
  devices: Device[];
  chosen: Device;
  live: boolean;
  onChoose(device: Device): void;
}

export function DeviceTable({ devices, chosen, live, onChoose }: TableProps): VNode {
  const [filter, setFilter] = useState("");
  const wanted = filter.trim().toLowerCase();
  const matches = devices.filter((device) =>
    `${keyOf(device)} ${device.name ?? ""}`.toLowerCase().includes(wanted),
  );
  const row = (device: Device): VNode => (
    <tr key={keyOf(device)}>
      <td>
        <button class="link name" aria-current={device === chosen} onClick={() => onChoose(device)}>
          {keyOf(device)}
        </button>
        <small class="name">{dotted(device.name, summary(device))}</small>
      </td>
      <td title={dateTime(device.lastSeen)}>{device.lastSeen ? ago(device.lastSeen) : "Never"}</td>
      <td class="nowrap">{battery(device)}</td>
    </tr>
  );
  return (
    <Card
      title="Devices"
      tools={<span class={live ? "tag stay" : "tag trip"}>{live ? "Live" : "Connecting…"}</span>}
    >
      {(devices.length > MOST_ROWS || filter) && (
        <Field label="Find a device" value={filter} onInput={setFilter} />
      )}
      <table>
        <thead>
          <tr>
            <th>Device</th>
            <th class="nowrap">Last seen</th>
            <th>Battery</th>
          </tr>
        </thead>
        <tbody>{matches.slice(0, MOST_ROWS).map(row)}</tbody>
      </table>
      {matches.length > MOST_ROWS && (
        <small>And {matches.length - MOST_ROWS} more. Type part of a name.</small>
      )}
      {matches.length === 0 && <small>No device has that in its name.</small>}
    </Card>
  );
}
