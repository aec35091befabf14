import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import { createDevice } from "../../../host-sim/device.ts";
import { createAuthority } from "../../../test/support/certificates.ts";
import { inReach, recordingBroker, street } from "../support.ts";

export const PROBE = "http://connectivitycheck.gstatic.com/generate_204";
export const EMAIL = "mira+bike@example.org";
const PORTS = [80, 1000, 2050, 3990, 8000, 8002, 8080, 8880];

const authority = createAuthority();
const pair = authority.issue(
  "gateway",
  "DNS:n1.network-auth.test,DNS:guest.central.test,DNS:secure.cafe.test",
);
const tls = { cert: readFileSync(pair.cert), key: readFileSync(pair.key) };

export const redirect = (location, status = 302, headers = {}) => ({
  status,
  headers: { location, ...headers },
});
export const json = (value) => ({
  headers: { "content-type": "application/json" },
  body: JSON.stringify(value),
});

/** Comments, styles and prose of about this size, with decoys that a careless reader would take. */
function padding(bytes) {
  const unit = `<!-- <form action="/decoy"><input type=password name=p> -->
    <style>a::after { content: "<a href='/decoy'>Accept</a>" }</style>
    <p class="legal">${"The operator provides this service as it is and keeps no record of its use. ".repeat(9)}</p>\n`;
  return unit.repeat(Math.ceil(bytes / unit.length));
}

async function listen(server) {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `127.0.0.1:${server.address().port}`;
}

/**
 * Everything that a guest reaches on one network. `portal(request, gateway)` answers with HTML, with
 * `{ status, headers, body }` or with a function of the response, and sets `gateway.open` to let the guest in.
 */
export async function startGateway(portal, { padBytes = 0 } = {}) {
  const gateway = { open: false, requests: [], portal };

  async function serve(message, response) {
    const url = new URL(
      `${message.socket.encrypted ? "https" : "http"}://${message.headers.host}${message.url}`,
    );
    const body = await text(message).catch(() => "");
    const { method, headers } = message;
    const form = Object.fromEntries(new URLSearchParams(method === "POST" ? body : url.search));
    const request = { method, url, path: url.pathname, headers, body, form, isProbe: url.href === PROBE };
    gateway.requests.push(request);
    const reply = (gateway.open && request.isProbe ? { status: 204 } : gateway.portal(request, gateway)) ?? {
      status: 404,
    };
    if (typeof reply === "function") return reply(response);
    const {
      status = 200,
      headers: sent,
      body: page = "",
    } = reply.length === undefined ? reply : { body: reply };
    response.writeHead(status, { "content-type": "text/html", ...sent });
    response.end(padBytes ? page.replace(/<body[^>]*>/i, (tag) => tag + padding(padBytes)) : page);
  }

  const [plain, secure] = await Promise.all([
    listen(createServer(serve)),
    listen(createTlsServer(tls, serve)),
  ]);
  gateway.routes = { ...Object.fromEntries(PORTS.map((port) => [`*:${port}`, plain])), "*:443": secure };
  return gateway;
}

/** Scans that hear these open networks, given as `{ ssid: rssi }`. */
export function scansHearing(networks, count = 1) {
  return Object.entries(networks).reduce(
    (scans, [ssid, rssi], index) =>
      inReach(scans, undefined, { ssid, rssi, auth: "OPEN", bssid: `10:00:00:00:01:${10 + index}` }),
    street(count),
  );
}

export async function blocklistOf(device) {
  const { text } = await device.call("web_blocklist", { method: "GET", path: "/api/blocklist?details=1" });
  return Object.fromEntries(JSON.parse(text).map(({ ssid, reason }) => [ssid, reason]));
}

/** A device that is to send its scans over open networks, and the broker that gets them. */
export async function createGuest(world, { settings, ...options } = {}) {
  const broker = await recordingBroker();
  const device = await createDevice({
    world: { clock_set: true, ...world },
    settings: { open_wifi_mode: 2, mqtt_url_log: broker.url("log"), ...settings },
    trust: readFileSync(authority.cert, "utf8"),
    patienceMs: 30_000,
    ...options,
  });
  return { device, broker };
}

/** One wake in reach of the open network "Cafe", which is behind this portal. */
export async function visit(portal, { padBytes, sockets, wakes = 1, ...options } = {}) {
  const gateway = await startGateway(portal, { padBytes });
  const networks = [{ ssid: "Cafe", online: true, routes: gateway.routes, sockets }];
  const { device, broker } = await createGuest(
    { scans: scansHearing({ Cafe: -55 }, wakes), networks },
    options,
  );
  await device.run();
  return {
    device,
    gateway,
    sent: broker.logged().length,
    listed: (await blocklistOf(device)).Cafe,
    requests: gateway.requests.filter(({ isProbe }) => !isProbe),
    story: [...device.console, ...device.faults].join("\n"),
  };
}

export const PAGE = "http://portal.cafe.test/wifi/splash?mac=1";

/** A portal of one page, which lets in whoever makes any other request. */
export function onePage(page, address = PAGE) {
  return ({ isProbe, method, url }, gateway) => {
    if (isProbe) return redirect(address);
    if (method === "GET" && url.href === address) return page;
    gateway.open = true;
    return "Welcome";
  };
}

/** A request as one line, such as `POST /login a=1`. The host is named unless it is the page's. */
export function lineOf({ method, url, body }) {
  return `${method} ${url.href.replace(new URL(PAGE).origin + "/", "/")} ${body}`.trim();
}
