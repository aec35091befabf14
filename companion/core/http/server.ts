import websocket from "@fastify/websocket";
import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { decodeText } from "../../../protocol/text.ts";
import type { Access } from "../access/access.ts";
import { HttpError } from "../base/http-error.ts";
import { MAX_MESSAGE_BYTES, parseShallowJson } from "../base/limits.ts";
import type { Logger } from "../base/log.ts";
import type { Config } from "../config/schema.ts";
import { guard } from "./guard.ts";
import { parseForm } from "./requests.ts";

const MAX_WEBSOCKET_FRAME_BYTES = 4096;

function parseBodies(http: FastifyInstance): void {
  const parsers: Record<string, (text: string) => unknown> = {
    "application/json": (text) => (text === "" ? undefined : parseShallowJson(text)),
    "application/x-www-form-urlencoded": parseForm,
  };
  http.removeContentTypeParser("application/json");
  for (const [type, parse] of Object.entries(parsers)) {
    http.addContentTypeParser(type, { parseAs: "buffer" }, async (_request: unknown, body: Buffer) =>
      parse(decodeText(body)),
    );
  }
}

function answerErrors(http: FastifyInstance, log: Logger): void {
  http.setNotFoundHandler(() => {
    throw new HttpError(404, "there is no such route");
  });
  http.setErrorHandler((error: FastifyError, request, reply) => {
    const status = error.name === "InputError" ? 400 : error.statusCode;
    if (status === undefined) log.error({ err: error, route: request.routeOptions.url }, "a request failed");
    if (status === 429) reply.header("retry-after", "60");
    if (request.ws) reply.header("connection", "close");
    const tooLarge =
      error.code === "FST_ERR_CTP_BODY_TOO_LARGE" &&
      `the body is over ${request.routeOptions.bodyLimit} bytes`;
    const cause = status === undefined ? "the request failed; see the companion's log" : error.message;
    return reply
      .code(status ?? 500)
      .type("application/json; charset=utf-8")
      .send({ error: tooLarge || cause });
  });
}

/** A server without routes. It answers at the root and, for proxies that keep it, under the public URL's path. */
export async function createServer(
  { http: config }: Config,
  access: Access,
  log: Logger,
): Promise<FastifyInstance> {
  const prefix = config.publicUrl ? new URL(config.publicUrl).pathname.replace(/\/$/, "") : "";
  const http = Fastify({
    bodyLimit: MAX_MESSAGE_BYTES,
    requestTimeout: 120_000,
    pluginTimeout: 0,
    forceCloseConnections: true,
    trustProxy: config.proxies.length > 0 && config.proxies,
    routerOptions: { ignoreDuplicateSlashes: true },
    rewriteUrl: ({ url = "/" }) => (prefix && url.startsWith(`${prefix}/`) ? url.slice(prefix.length) : url),
  });
  // First, because its hooks close the socket of an upgrade that the guard refuses.
  await http.register(websocket, {
    options: { maxPayload: MAX_WEBSOCKET_FRAME_BYTES },
    // A polite close would wait for clients that have gone to sleep.
    preClose: async () => http.websocketServer.clients.forEach((client) => client.terminate()),
  });
  guard(http, config, access);
  parseBodies(http);
  answerErrors(http, log);
  if (prefix) http.get(prefix, (_request, reply) => reply.redirect(`${prefix}/`));
  return http;
}
