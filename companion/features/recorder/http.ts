import { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { InputError } from "../../../protocol/input-error.ts";
import { limited, parameters } from "../../core/http/requests.ts";
import { normalName } from "../../core/base/names.ts";
import type { Pieces } from "./formats/values.ts";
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
  for (const name of ["user", "device"]) given[name] &&= normalName(given[name]);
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

/** Reads from `text` only as fast as the client takes it. */
export function sendStream(reply: FastifyReply, type: string, text: Pieces): FastifyReply {
  // For HEAD, Fastify would read the whole history only to throw it away.
  const body = reply.request.method === "HEAD" ? [] : text;
  return reply.type(type).send(Readable.from(body, { objectMode: false }));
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
