/** The companion as a location provider, in Google's and Ichnaea's shapes. */
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { isGzip } from "../../../protocol/scan-file.ts";
import { MAX_APS_PER_SCAN, normalBssid, type AccessPoint, type Location } from "../../../protocol/scan.ts";
import { decodeText } from "../../../protocol/text.ts";
import { HttpError } from "../../core/base/http-error.ts";
import { parseShallowJson } from "../../core/base/limits.ts";
import { USER_AGENT } from "../../core/base/outside-requests.ts";
import { nowSeconds } from "../../core/base/time.ts";
import type { Companion } from "../../core/feature.ts";
import { parameters } from "../../core/http/requests.ts";
import { rememberAnswer } from "./own-answers.ts";
import type { Provider } from "./provider.ts";
import { learn } from "./learning.ts";
import { lookUp, SHARED } from "./radio-map.ts";

/** The signal's strength is optional in a request. */
const ASSUMED_DBM = -80;

const geolocateBody = z.object({ wifiAccessPoints: z.array(z.unknown()).max(MAX_APS_PER_SCAN).nullish() });
const heardNetwork = z.object({
  macAddress: z.string().transform(normalBssid).pipe(z.string()),
  signalStrength: z.number().min(-150).lt(0).catch(ASSUMED_DBM),
  ssid: z.string().catch(""),
});

/** As Ichnaea does, this passes over entries without a valid address. */
function heardIn(body: unknown): AccessPoint[] {
  const { data } = geolocateBody.safeParse(body ?? {});
  if (!data) {
    throw new InputError(
      `the body must be an object whose wifiAccessPoints lists at most ${MAX_APS_PER_SCAN}`,
    );
  }
  return (data.wifiAccessPoints ?? []).flatMap((entry) => {
    const { data: ap } = heardNetwork.safeParse(entry);
    if (!ap) return [];
    return {
      bssid: ap.macAddress,
      rssi: Math.round(ap.signalStrength),
      ssid: ap.ssid,
      channel: 0,
      auth: "UNKNOWN",
    };
  });
}

async function unpacked(body: Buffer, limit: number): Promise<Buffer> {
  if (!isGzip(body)) return body;
  return promisify(gunzip)(body, { maxOutputLength: limit }).catch((error: unknown) => {
    if (error instanceof RangeError)
      throw new HttpError(413, `the body is over ${limit} bytes when unpacked`);
    throw new InputError(`the body is damaged gzip: ${messageOf(error)}`);
  });
}

async function jsonIn({ body, routeOptions }: FastifyRequest): Promise<unknown> {
  const text = Buffer.isBuffer(body) ? decodeText(await unpacked(body, routeOptions.bodyLimit)) : "";
  return text.trim() === "" ? undefined : parseShallowJson(text);
}

function refuse(
  reply: FastifyReply,
  code: number,
  domain: string,
  reason: string,
  message: string,
): FastifyReply {
  return reply.code(code).send({ error: { errors: [{ domain, reason, message }], code, message } });
}

function answerError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  if (error.name === "InputError") return refuse(reply, 400, "global", "parseError", error.message);
  if (error.statusCode === 401 && parameters(request).key) {
    return refuse(
      reply.removeHeader("www-authenticate"),
      400,
      "usageLimits",
      "keyInvalid",
      "The key is not a user's key",
    );
  }
  throw error;
}

/** Passes a request on, and learns the answer. Google's never are: they would lose the mark of its terms. */
async function askProvider(
  { store }: Companion,
  provider: Provider | undefined,
  request: FastifyRequest,
  aps: AccessPoint[],
): Promise<Location | undefined> {
  // Two companions that name each other must not pass a request round for ever.
  if (!provider || request.headers["user-agent"] === USER_AGENT) return undefined;
  const source = provider.name;
  if (source === "google") return undefined;
  const location = await provider.ask(aps);
  if (typeof location === "string") return undefined;
  const teacher = { owner: request.caller.name ?? SHARED, source };
  await store.write((tx) => learn(tx, teacher, [{ timestamp: nowSeconds(), location, aps }]));
  return location;
}

/** Has a scope take bodies as bytes, and answer errors as Google's and Ichnaea's clients expect. */
export function actAsProvider(http: FastifyInstance): void {
  // Clients label their JSON in many ways, so the label is not read.
  http.removeAllContentTypeParsers();
  http.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
  http.setErrorHandler(answerError);
}

export function providerRoutes(companion: Companion, http: FastifyInstance, provider?: Provider): void {
  const { store } = companion;
  actAsProvider(http);

  http.post("/v1/geolocate", { config: { keyLogin: true } }, async (request, reply) => {
    const aps = heardIn(await jsonIn(request));
    const known = await lookUp(store.db, aps, request.caller.name);
    const trusted = aps.filter(({ bssid }) => !known.misleading.has(bssid));
    const answer = known.location ?? (await askProvider(companion, provider, request, trusted));
    if (!answer) return refuse(reply, 404, "geolocation", "notFound", "Not found");
    await rememberAnswer(store, answer);
    return { location: { lat: answer.lat, lng: answer.lng }, accuracy: answer.accuracy };
  });
}
