import type { FastifyRequest } from "fastify";
import { InputError } from "../../../protocol/input-error.ts";
import type { Caller } from "../access/access.ts";
import { HttpError } from "../base/http-error.ts";
import { deviceName, type DeviceName } from "../base/names.ts";
import { parseTime } from "../base/time.ts";

declare module "fastify" {
  interface FastifyRequest {
    caller: Caller;
  }
  interface FastifyContextConfig {
    /** Needs no login. */
    public?: boolean;
    /** Also takes a user's key as `?key=`, and then from any origin. */
    keyLogin?: boolean;
  }
}

export function parseForm(text: string): Record<string, string> {
  return Object.fromEntries([...new URLSearchParams(text)].reverse());
}

/** The text values of the query and of a form or JSON body. The query wins, and of repeats the first. */
export function parameters(request: FastifyRequest): Record<string, string | undefined> {
  const values: Record<string, string> = Object.create(null);
  for (const source of [request.body, request.query]) {
    if (typeof source !== "object" || source === null || Buffer.isBuffer(source)) continue;
    for (const [name, given] of Object.entries(source)) {
      const value: unknown = Array.isArray(given) ? given[0] : given;
      if (typeof value === "string" || typeof value === "number") values[name] = String(value);
    }
  }
  return values;
}

/** A parameter, unless a proxy overrides it with the Recorder's `X-Limit-<name>` header. */
export function limited(request: FastifyRequest, name: string): string | undefined {
  const header = request.headers[`x-limit-${name}`];
  // Node reads headers as Latin-1.
  if (typeof header === "string" && header !== "") return Buffer.from(header, "latin1").toString();
  return parameters(request)[name] || undefined;
}

export function requestedDevice(request: FastifyRequest): DeviceName {
  const user = limited(request, "user");
  const device = limited(request, "device");
  if (!user || !device) throw new InputError("user and device are required");
  return deviceName(user, device);
}

function bound(request: FastifyRequest, name: string): number | undefined {
  const text = limited(request, name);
  if (text === undefined) return undefined;
  const time = /^\d{9,10}$|^0$/.test(text) ? Number(text) : parseTime(text);
  if (time !== undefined) return time;
  throw new InputError(`${name} must be a time such as 2026-01-31T12:00:00Z, or Unix seconds`);
}

export function requestedRange(request: FastifyRequest): { from?: number; to?: number } {
  const range = { from: bound(request, "from"), to: bound(request, "to") };
  if ((range.from ?? -Infinity) > (range.to ?? Infinity)) throw new InputError("from is later than to");
  return range;
}

export function requireSee(request: FastifyRequest, name: DeviceName): void {
  if (!request.caller.canSee(name)) throw new HttpError(403, "this device is not yours or a friend's");
}

export function requireChange(request: FastifyRequest, user: string): void {
  if (!request.caller.canChange(user)) throw new HttpError(403, "only its owner may change this");
}

export function requireAdmin(request: FastifyRequest): void {
  if (!request.caller.admin) throw new HttpError(403, "only an administrator may do this");
}
