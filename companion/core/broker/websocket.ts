import type { FastifyInstance, FastifyRequest } from "fastify";
import { createWebSocketStream, WebSocketServer } from "ws";
import { MAX_PACKET_BYTES } from "../base/limits.ts";
import { Link } from "./link.ts";
import { REASON, Refusal, type Complain } from "./refusals.ts";

const MAX_BYTES_BEFORE_LOGIN = 128 << 10;

/** The phone apps ask for `/mqtt`, and Home Assistant for `/`. */
function asksForMqtt({ ws, url, headers }: FastifyRequest): boolean {
  return ws && /^\/(mqtt\/?)?(\?|$)/.test(url) && /\bmqtt/.test(headers["sec-websocket-protocol"] ?? "");
}

/** MQTT on the HTTP port. The guard checks the host and the origin first; the login is MQTT's own. */
export function acceptWebSockets(
  http: FastifyInstance,
  serve: (link: Link) => void,
  complain: Complain,
): void {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_PACKET_BYTES + 5,
    handleProtocols: (offered) => [...offered].find((name) => name.startsWith("mqtt")) ?? false,
  });
  http.decorate("takeUpgrade", (request, reply) => {
    if (!asksForMqtt(request)) return false;
    const { socket, raw, ip } = request;
    reply.hijack();
    server.handleUpgrade(raw, socket, Buffer.alloc(0), (webSocket) => {
      const link = new Link(createWebSocketStream(webSocket), socket, ip);
      webSocket.once("error", ({ message }) =>
        complain("dropped a faulty WebSocket", { address: ip, message }),
      );
      // A frame is gathered whole before the link sees any of it.
      socket.on("data", () => {
        if (link.accepted || socket.bytesRead <= MAX_BYTES_BEFORE_LOGIN) return;
        link.close(new Refusal(REASON.tooLarge, `it sent over ${MAX_BYTES_BEFORE_LOGIN} bytes first`));
        socket.destroy();
      });
      serve(link);
    });
    return true;
  });
  http.addHook("onError", async (request, _reply, error) => {
    const { host, origin } = request.headers;
    if (asksForMqtt(request))
      complain(`refused MQTT over WebSocket: ${error.message}`, { address: request.ip, host, origin });
  });
}
