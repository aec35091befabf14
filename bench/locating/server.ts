/** The built command, used as a user would: import, serve, and ask over HTTP. */
import type { AccessPoint, Location } from "../../protocol/scan.ts";
import { freePort, startLocator, untilListening, type Running } from "../../test/support/process.ts";

export function startImport(data: string, path: string): Running {
  return startLocator(["import", "--data", data, "--json", path]);
}

export async function finished(running: Running): Promise<void> {
  if ((await running.exited) !== 0) throw new Error(running.stderr);
}

export interface Server extends Running {
  locate(aps: Pick<AccessPoint, "bssid" | "rssi">[]): Promise<Location | undefined>;
}

export async function serve(data: string): Promise<Server> {
  const port = await freePort();
  const running = startLocator(["serve", "--data", data, "--http-port", String(port), "--mqtt-port", "0"]);
  await untilListening(port);
  const locate: Server["locate"] = async (aps) => {
    const wifiAccessPoints = aps.map(({ bssid, rssi }) => ({ macAddress: bssid, signalStrength: rssi }));
    const body = JSON.stringify({ wifiAccessPoints });
    const response = await fetch(`http://127.0.0.1:${port}/v1/geolocate`, { method: "POST", body });
    const { location, accuracy } = (await response.json()) as { location?: Location; accuracy: number };
    if (!response.ok && response.status !== 404)
      throw new Error(`The companion answered ${response.status}.`);
    return location && { ...location, accuracy };
  };
  return Object.assign(running, { locate });
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.round(share * (values.length - 1))] ?? NaN;
}
