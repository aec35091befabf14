import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Location, Scan } from "../../protocol/scan.ts";
import { count, dateTime, dotted, position } from "../common/format.ts";
import { Ssid } from "../common/parts.tsx";
import { GoogleMap } from "../map/google-map.tsx";
import { MapView } from "../map/map-view.tsx";
import { markShapes } from "../map/track-map.tsx";
import "./scans.css";

const WEAKEST_DBM = -100;
const STRONGEST_DBM = -30;

export function Signal({ rssi }: { rssi: number }): VNode {
  const level = (100 * (rssi - WEAKEST_DBM)) / (STRONGEST_DBM - WEAKEST_DBM);
  return (
    <span class="nowrap">
      <span class="signal" style={`--level:${level}%`} />
      {rssi} dBm
    </span>
  );
}

/** WPA_WPA2_PSK reads as WPA/WPA2. */
export function security(auth: string): string {
  const names: Record<string, string> = { OPEN: "Open", UNKNOWN: "", WPA2_ENTERPRISE: "WPA2 Enterprise" };
  return names[auth] ?? auth.replace("_PSK", "").replace("_", "/");
}

function OwnMap({ at }: { at: Location }): VNode {
  const shapes = useMemo(() => markShapes(at), [at]);
  return (
    <>
      <MapView shapes={shapes} />
      <small>
        <a href={`https://www.openstreetmap.org/?mlat=${at.lat}&mlon=${at.lng}&zoom=17`} target="_blank">
          Open in OpenStreetMap
        </a>
      </small>
    </>
  );
}

export function ScanDetail({ scan, embedUrl }: { scan: Scan; embedUrl?: string }): VNode {
  const { location: at } = scan;
  return (
    <>
      <p>
        {at ? position(at) : "Not located yet"}
        <small>
          {dotted(dateTime(scan.timestamp), count(scan.aps.length, "network"), scan.moving && "moving")}
        </small>
      </p>
      {at &&
        (scan.location_source === "google" ? <GoogleMap at={at} embedUrl={embedUrl} /> : <OwnMap at={at} />)}
      <table>
        <thead>
          <tr>
            <th>Network</th>
            <th>Signal</th>
          </tr>
        </thead>
        <tbody>
          {scan.aps.map((ap) => (
            <tr>
              <td>
                <Ssid name={ap.ssid} />
                <small>{ap.bssid}</small>
              </td>
              <td>
                <Signal rssi={ap.rssi} />
                <small>{dotted(ap.channel && `Channel ${ap.channel}`, security(ap.auth))}</small>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </>
  );
}
