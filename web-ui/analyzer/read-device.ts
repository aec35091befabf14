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

/** ESP32_Locator's firmware has no export route, so its scans are read one by one. */
async function readEach(origin: string, call: Call): Promise<Scan[]> {
  const scans: unknown[] = [];
  for (const { id } of await fetchJson<{ id: number }[]>(`${origin}/api/scans`, call)) {
    scans.push(await fetchJson(`${origin}/api/scan?id=${id}`, call));
  }
  return parseScans(scans, "The device's answer");
}

/** Every scan of a device that is in web mode. */
export async function readDevice(address: string, password: string): Promise<Scan[]> {
  const origin = originOf(address.trim());
  const call: Call = {
    headers: password ? { Authorization: basicAuth(password) } : {},
    silence: `No answer from ${origin}. Is the device awake, and on the same network as this computer?`,
  };
  try {
    const body = await fetchBody(`${origin}/api/export`, call);
    return await readScanFile(new Uint8Array(await body.arrayBuffer()), "The device's answer");
  } catch (error) {
    const status = error instanceof HttpError ? error.status : undefined;
    if (status === 401) {
      throw new Error(password ? "That password is wrong." : "This device needs its password.", {
        cause: error,
      });
    }
    // That firmware's 404 has no CORS header, so the browser reports it as no answer.
    if (status === 404 || status === 0) return readEach(origin, call);
    throw error;
  }
}
