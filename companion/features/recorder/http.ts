import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { InputError } from "../../../protocol/input-error.ts";
import { limited, parameters } from "../../core/http/requests.ts";
import type { Logger } from "../../core/base/log.ts";
import { normalName } from "../../core/base/names.ts";
import { writePieces, type Pieces } from "./formats/values.ts";
import type { Scope } from "./last.ts";
import { BadRange } from "./range.ts";

export const JSON_TYPE = "application/json; charset=utf-8";

const LIMITED = ["user", "device", "from", "to", "fields", "lat", "lon"];

export type Parameters = Partial<Record<string, string>>;
export type Handler = (given: Parameters, request: FastifyRequest, reply: FastifyReply) => unknown;

/** A refusal in the Recorder's own words, which scripts may look for. */
export class PlainRefusal extends Error {
  constructor(
    readonly status: number,
    text: string,
  ) {
    super(text);
  }
}

/** A proxy confines a client with `X-Limit-*` headers, so they win over parameters. */
export function limitedParameters(request: FastifyRequest): Parameters {
  const given: Parameters = parameters(request);
  for (const name of LIMITED) given[name] = limited(request, name);
  given.user &&= normalName(given.user);
  given.device &&= normalName(given.device, given.user ?? "");
  return given;
}

export function scopeOf(given: Parameters, request: FastifyRequest): Scope {
  return { user: given.user, device: given.device, canSee: (name) => request.caller.canSee(name) };
}

export function wholeNumber(
  given: Parameters,
  name: string,
  least: number,
  most: number,
): number | undefined {
  if (!given[name]) return undefined;
  const value = Number(given[name]);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new InputError(`${name} must be a whole number from ${least} to ${most}`);
}

export async function sendPieces(
  reply: FastifyReply,
  type: string,
  pieces: Pieces,
  log: Logger,
): Promise<void> {
  const { raw } = reply.type(type).hijack();
  raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders);
  try {
    if (reply.request.method !== "HEAD") await writePieces(pieces, raw);
    raw.end();
  } catch (err) {
    log.error({ err }, "an answer broke off");
    // The client must not take half of it for the whole.
    raw.destroy();
  }
}

export function route(handler: Handler): (request: FastifyRequest, reply: FastifyReply) => Promise<unknown> {
  return async (request, reply) => {
    try {
      return await handler(limitedParameters(request), request, reply);
    } catch (error) {
      if (error instanceof PlainRefusal) return reply.code(error.status).send(error.message);
      if (!(error instanceof BadRange)) throw error;
      return reply.code(416).header("X-Reason", error.message).send("impossible date/time ranges\n");
    }
  };
}
