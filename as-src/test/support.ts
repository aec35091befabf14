import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import mqttPacket from "mqtt-packet";
import { WASM3_ENGINE_FILE } from "../../host-sim/engines/wasm3-instance.ts";
import { decodeBatch } from "../../protocol/batch.ts";
import { bssidText } from "../../protocol/scan.ts";
import { available } from "../../test/support/tools.ts";

export const START = 1767225600;
/** Millionths that real chips gain and lose in sleep. */
export const DRIFTS = [12_000, -7000];
export const HOME = { ssid: "Home", password: "secret-key", online: true };
export const HOME_SETTINGS = { wifi_ssid: HOME.ssid, wifi_password: HOME.password };

export function engines() {
  const built = available("the wasm3 engine (clang, wasi-libc and pip)", existsSync(WASM3_ENGINE_FILE));
  return built ? ["v8", "wasm3"] : ["v8"];
}

/** The nth access point of an endless street. */
export function accessPoint(n, rssi = -60) {
  const mixed = Math.imul(n + 1, 2654435761);
  const bssid = bssidText(Uint8Array.of(0x10, mixed >> 24, mixed >> 16, mixed >> 8, mixed, n * 7));
  return { ssid: `net-${n}`, bssid, rssi, channel: 1 + (n % 11), auth: "WPA2_PSK" };
}

/** Scans a minute apart, each `stride` access points further along the street. */
export function street(count, { stride = 0, size = 8, first = 0 } = {}) {
  return Array.from({ length: count }, (_, index) => {
    const n = first + index;
    const aps = Array.from({ length: size }, (_, k) =>
      accessPoint(n * stride + k, -45 - 3 * k - ((n + k) % 3)),
    );
    return { id: n + 1, timestamp: START + 60 * n, aps };
  });
}

/** Puts a network in reach of the chosen scans, too faint to be among their ten strongest. */
export function inReach(scans, chosen = () => true, network = { ssid: HOME.ssid, auth: "WPA2_PSK" }) {
  const ap = { bssid: "10:00:00:00:00:01", rssi: -97, channel: 6, ...network };
  return scans.map((scan, index) => (chosen(index) ? { ...scan, aps: [...scan.aps, ap] } : scan));
}

/** What must come through unchanged from the radio. */
export function essence(scans, keep = 10) {
  return scans.map(({ timestamp, aps }) => ({ timestamp, aps: aps.slice(0, keep) }));
}

/**
 * A broker that reads with mqtt-packet and keeps all that it is sent. `onPacket` may return "drop" to cut
 * the connection before the packet counts, "mute" to cut it after, or bytes to answer with.
 */
export async function recordingBroker({ onPacket = () => undefined, tls } = {}) {
  const broker = { packets: [], errors: [], onPacket };
  function serve(socket) {
    const parser = mqttPacket.parser();
    parser.on("error", (error) => broker.errors.push(error));
    parser.on("packet", (packet) => {
      const verdict = socket.destroyed ? "drop" : broker.onPacket(packet);
      if (verdict !== "drop") broker.packets.push(packet);
      if (typeof verdict === "string") socket.destroy();
      else if (verdict) socket.write(verdict);
      else if (packet.cmd === "connect") socket.write(mqttPacket.generate({ cmd: "connack", returnCode: 0 }));
      else if (packet.cmd === "publish")
        socket.write(mqttPacket.generate({ cmd: "puback", messageId: packet.messageId }));
    });
    socket.on("data", (bytes) => parser.parse(bytes)).on("error", () => undefined);
    socket.setNoDelay().unref();
  }
  const server = (tls ? createTlsServer(tls, serve) : createServer(serve)).listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  const on = (leaf) => broker.packets.filter(({ topic }) => topic?.endsWith(`/${leaf}`));
  return Object.assign(broker, {
    url: (leaf) => `mqtt${tls ? "s" : ""}://127.0.0.1:${server.address().port}/locator/mira/bike/${leaf}`,
    on,
    connects: () => broker.packets.filter(({ cmd }) => cmd === "connect"),
    batches: () => on("log").map(({ payload }) => decodeBatch(payload)),
    logged: () => broker.batches().flatMap(({ scans }) => scans),
  });
}
