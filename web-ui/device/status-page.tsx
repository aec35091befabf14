import type { VNode } from "preact";
import { count, dateTime, duration, volts } from "../common/format.ts";
import { useLoad } from "../common/hooks.ts";
import { Card, Facts, Notice, Ssid } from "../common/parts.tsx";
import { api, withLabels, type SettingValues, type Status, type WifiStatus } from "./api.ts";
import { exposureWarning } from "./warnings.ts";

function lastAttempt({ last_uplink: uplink }: Status): VNode | string {
  if (!uplink) return "None yet";
  return (
    <>
      {uplink.ok ? "Worked" : <span class="danger">{uplink.error ?? "Failed"}</span>}
      <small>
        {dateTime(uplink.time ?? 0)}, on {uplink.via === "home" ? "the home" : "an open"} network
      </small>
    </>
  );
}

interface StatusProps {
  status: Status;
  wifi: WifiStatus;
  onLogOut?(): void;
}

export function StatusPage({ status, wifi, onLogOut }: StatusProps): VNode {
  const { value: settings } = useLoad(() => api<SettingValues>("settings"));
  const warning = settings && exposureWarning(settings);
  const { log, last_fault: fault, last_uplink: uplink } = status;
  const device = {
    Network: (
      <>
        <Ssid name={wifi.ssid} />
        <small>
          {wifi.ip}
          {wifi.mode === "AP" && ", the device's own network"}
        </small>
      </>
    ),
    Clock: status.time ? dateTime(status.time) : "Not set",
    Battery: status.battery_mv ? volts(status.battery_mv) : "Not measured",
    "Scans again": `In ${duration(status.sleeps_in)}, if left alone`,
    "Last fault": fault ? (
      <>
        <span class="danger">{fault.text}</span>
        <small>{dateTime(fault.time ?? 0)}</small>
      </>
    ) : (
      "None"
    ),
  };
  const sending = {
    Waiting:
      settings &&
      (settings.mqtt_url_log ? count(status.backlog, "scan") : "Nothing: no address for every scan is set"),
    Lost: status.lost && `${count(status.lost, "scan")}, overwritten before sending`,
    "Last attempt": lastAttempt(status),
    "Last success":
      uplink?.ok === false && (uplink.last_success ? dateTime(uplink.last_success) : "None recorded"),
  };
  return (
    <div class="stack narrow">
      {warning && <Notice kind="warning">{warning}</Notice>}
      {status.warnings.map((text) => (
        <Notice kind="warning">{withLabels(text)}</Notice>
      ))}
      <Card title="Device" tools={onLogOut && <button onClick={onLogOut}>Log out</button>}>
        <Facts of={device} />
      </Card>
      <Card title="Storage">
        <progress aria-label="Storage used" max={100} value={log.used_percent} />
        <p>
          {count(log.scans, "scan")}, {log.used_percent}% full
          <small>When it is full, the oldest scans make room.</small>
        </p>
      </Card>
      <Card title="Sending">
        <Facts of={sending} />
      </Card>
    </div>
  );
}
