import type { VNode } from "preact";
import { Card, Confirm } from "../common/parts.tsx";
import { api, apiUrl, keyOf, nameOf, type Device } from "./api.ts";
import type { Period } from "./period.tsx";

const FORMATS = ["GPX", "GeoJSON", "CSV", "JSON"];

interface DataProps {
  device: Device;
  period: Period;
  onDeleted(): void;
}

export function DataCard({ device, period, onDeleted }: DataProps): VNode {
  const query = { ...nameOf(device), ...period };
  const file = `${device.user}-${device.device}`;
  const remove = (): Promise<void> => api("devices", nameOf(device), { method: "DELETE" }).then(onDeleted);
  return (
    <Card title="Download this period">
      <div class="row">
        {FORMATS.map((name) => (
          <a
            class="button"
            download
            href={apiUrl("locations", { ...query, format: name.toLowerCase(), download: 1 })}
          >
            {name}
          </a>
        ))}
        {device.lastScan !== undefined && (
          <a class="button" download={`${file}-scans.json`} href={apiUrl("scans", query)}>
            Scans
          </a>
        )}
      </div>
      {device.canChange && (
        <div>
          <Confirm
            label="Delete this device"
            look="link danger"
            question={`Delete ${keyOf(device)}?`}
            onConfirm={remove}
          >
            Its whole history is deleted for good. It appears again if it reports again.
          </Confirm>
        </div>
      )}
    </Card>
  );
}
