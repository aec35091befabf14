import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Access, Caller } from "../access/access.ts";
import { hostCheck } from "../access/hosts.ts";
import { HttpError } from "../base/http-error.ts";
import type { Config } from "../config/schema.ts";
import { parameters } from "./requests.ts";

declare module "fastify" {
  interface FastifyInstance {
    /** Takes over a WebSocket whose protocol has a login of its own. */
    takeUpgrade?(request: FastifyRequest, reply: FastifyReply): boolean;
  }
}

function isForeign({ headers }: FastifyRequest, publicOrigin: string | undefined): boolean {
  const { origin, host } = headers;
  if (origin !== undefined) return origin !== publicOrigin && origin.replace(/^https?:\/\//, "") !== host;
  // Images and scripts that another site embeds come without an Origin. Following a link is fine.
  return fromOtherSite(headers) && headers["sec-fetch-dest"] !== "document";
}

export function fromOtherSite(headers: FastifyRequest["headers"]): boolean {
  return headers["sec-fetch-site"] === "cross-site" || headers["sec-fetch-site"] === "same-site";
}

async function passwordLogin(request: FastifyRequest, access: Access): Promise<Caller | undefined> {
  const encoded = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
  const [, name, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded ?? "", "base64").toString()) ?? [];
  return name === undefined ? undefined : access.login(name, password ?? "", request.ip);
}

function answerPreflight(request: FastifyRequest, reply: FastifyReply): FastifyReply {
  return reply
    .header("access-control-allow-methods", "GET, POST, PUT, DELETE")
    .header("access-control-allow-headers", request.headers["access-control-request-headers"] ?? "")
    .header("access-control-allow-private-network", "true")
    .code(204)
    .send();
}

/** Checks the host, the origin and the login of every request, also of those that match no route. */
export function guard(http: FastifyInstance, config: Config["http"], access: Access): void {
  const isOwnHost = hostCheck(config);
  const publicOrigin = config.publicUrl && new URL(config.publicUrl).origin;
  const origins = new Set(config.origins.map((origin) => origin.replace(/\/$/, "")));

  http.decorateRequest("caller");
  http.addHook("onRequest", async (request, reply) => {
    const { origin, host = "" } = request.headers;
    const route = request.routeOptions.config;
    const preflight = request.method === "OPTIONS";
    reply.header("x-content-type-options", "nosniff").header("cache-control", "no-store");
    if (!isOwnHost(host))
      throw new HttpError(403, `unknown Host "${host}"; list it in http.hosts, or set http.publicUrl`);

    const key = route.keyLogin || preflight ? parameters(request).key : undefined;
    const keyHolder = key ? access.loginByKey(key) : undefined;
    if (isForeign(request, publicOrigin)) {
      const invited = origin !== undefined && (keyHolder !== undefined || origins.has(origin));
      if (!invited)
        throw new HttpError(403, `foreign origin "${origin ?? ""}"; list it in http.origins to let it in`);
      // Any page can have the origin "null", and must not ride on the browser's login.
      if (origins.has(origin) && origin !== "null") reply.header("access-control-allow-credentials", "true");
      reply.header("access-control-allow-origin", origin).header("vary", "origin");
      if (preflight) return answerPreflight(request, reply);
    }

    if (http.takeUpgrade?.(request, reply)) return;
    request.caller = keyHolder ?? access.anonymous;
    if (request.caller.valid || route.public) return;
    const caller = await passwordLogin(request, access);
    if (caller) return void (request.caller = caller);
    reply.header("www-authenticate", 'Basic realm="WiFi Locator", charset="UTF-8"');
    throw new HttpError(401, "a user name and its password are needed");
  });
}
