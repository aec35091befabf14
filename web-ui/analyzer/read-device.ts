import { parseScans, readScanFile } from "../../protocol/scan-file.ts";
import type { Scan } from "../../protocol/scan.ts";
import { fetchBody, fetchJson, HttpError, type Call } from "../common/http.ts";

function originOf(address: string): string {
  try {
    return new URL(/^https?:\/\//i.test(address) ? address : `http://${address}`).origin;
  } catch {
    throw new Error(`"${address}" is not an address. Try one like 192.168.1.50.`);
  }
}

function basicAuth(password: string): string {
  return `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`locator:${password}`)))}`;
}

async function readScans(origin: string, call: Call): Promise<Scan[]> {
  const name = "The device's answer";
  const listed = await fetchJson<Pick<Scan, "id" | "moving">[]>(`${origin}/api/scans?limit=1`, call);
  if (!Array.isArray(listed)) throw new Error(`${origin} is not a WiFi Locator.`);
  if (listed[0]?.moving !== undefined) {
    const body = await fetchBody(`${origin}/api/export`, call);
    return readScanFile(new Uint8Array(await body.arrayBuffer()), name);
  }
  // ESP32_Locator's firmware has neither `limit` nor an export route, so its scans are read one by one.
  const scans: unknown[] = [];
  for (const { id } of listed) scans.push(await fetchJson(`${origin}/api/scan?id=${id}`, call));
  return parseScans(scans, name);
}

/** Every scan of a device that is in web mode. */
export async function readDevice(address: string, password: string): Promise<Scan[]> {
  const origin = originOf(address.trim());
  const call: Call = {
    headers: password ? { Authorization: basicAuth(password) } : {},
    silence: `No answer from ${origin}. Is the device awake, and on the same network as this computer?`,
  };
  return readScans(origin, call).catch((error: unknown) => {
    if (!(error instanceof HttpError && error.status === 401)) throw error;
    throw new Error(password ? "That password is wrong." : "This device needs its password.");
  });
}
