import { readFile } from "node:fs/promises";
import type { FastifyReply, FastifyRequest } from "fastify";
import { InputError } from "../../../protocol/input-error.ts";
import { packagePath } from "../../../protocol/paths.ts";
import { HttpError } from "../base/http-error.ts";
import { shielded } from "../base/log.ts";
import { factsOf, type Message } from "../base/message.ts";
import { byDevice, deviceName, type DeviceName } from "../base/names.ts";
import type { Companion, PubListener } from "../feature.ts";
import { encrypt } from "../ingest/encryption.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { prepared } from "../store/statements.ts";
import { fromOtherSite } from "./guard.ts";
import { readOsmAnd } from "./osmand.ts";
import { limited, parameters, requireChange } from "./requests.ts";

async function sendPage(reply: FastifyReply): Promise<FastifyReply> {
  const page = await readFile(packagePath("dist/web/companion/index.html")).catch(() => {
    throw new HttpError(503, "the page has not been built; run npm run build");
  });
  return reply
    .type("text/html; charset=utf-8")
    .header("content-security-policy", "frame-ancestors 'none'")
    .send(page);
}

/** Commits a message as if it had come over MQTT. */
async function receive(
  ingest: Ingest,
  request: FastifyRequest,
  sender: { user: string; device: string },
  payload: Buffer,
): Promise<{ name: DeviceName; message?: Message }> {
  if (/[/\0]/.test(sender.user + sender.device)) throw new InputError("a name cannot hold a slash or NUL");
  const name = deviceName(sender.user, sender.device);
  requireChange(request, name.user);
  const topic = `owntracks/${sender.user}/${sender.device}`.replace(/[A-Z]/g, (letter) =>
    letter.toLowerCase(),
  );
  const { reading, committed } = ingest.accept({ topic, payload, http: true });
  await committed.catch(() => {
    throw new HttpError(503, "the message could not be stored; send it again later");
  });
  return { name, message: reading?.message };
}

const cardAndPosition = prepared((db, $: { id: number }) =>
  db
    .selectFrom("latest")
    .innerJoin("devices", "id", "device_id")
    .select(["card", "payload", "topic", "source"])
    .where("id", "=", $.id),
);

/** The card and newest position of each friend. */
async function friendsOf(
  { access, store }: Companion,
  request: FastifyRequest,
  name: DeviceName,
): Promise<object[]> {
  if (!access.friends.hasAny(name)) return [];
  const devices = await store.db.selectFrom("devices").select(["id", "user", "device"]).execute();
  const shown = access.friends.shownTo(name, devices).filter((friend) => request.caller.canSee(friend));
  const replies: object[] = [];
  for (const { id, user, device } of shown) {
    const [row] = await cardAndPosition(store.db, { id });
    // The apps draw friends on maps that Google's positions may not appear on.
    if (!row || row.source === "google") continue;
    // An app that cannot read the reply sends its own message for ever.
    const [card, position] = [factsOf(JSON.parse(row.card ?? "{}")), factsOf(JSON.parse(row.payload))];
    const { lat, lon, tst, vel, alt, cog, acc, vac } = position;
    if (lat === undefined) continue;
    const tid = store.tidOf({ user, device }, position.tid);
    if (row.card)
      replies.push({ _type: "card", tid, face: card.face, name: card.name ?? `${user}/${device}` });
    replies.push({ _type: "location", tid, lat, lon, tst, vel, alt, cog, acc, vac, topic: row.topic });
  }
  return replies;
}

/** `POST /pub` for the OwnTracks apps, and `/`, which is the page unless OsmAnd or Traccar is reporting. */
export function pubRoutes(companion: Companion, ingest: Ingest, listeners: PubListener[]): void {
  const { http, config, log } = companion;
  const keyOf = byDevice(config.keys);

  http.route({
    method: ["GET", "POST"],
    url: "/",
    // Traccar has no field for a login.
    config: { keyLogin: true },
    async handler(request, reply) {
      const values = parameters(request);
      if (request.method !== "POST" && (values.id ?? values.lat) === undefined) return sendPage(reply);
      if (fromOtherSite(request.headers)) throw new HttpError(403, "a link cannot report a position");
      const message = readOsmAnd(values, request.body);
      await receive(ingest, request, message, Buffer.from(JSON.stringify(message)));
      return "tak";
    },
  });

  void http.register(async (raw) => {
    // Scripts post JSON under any content type.
    raw.removeAllContentTypeParsers();
    raw.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
    // iOS deletes a message that gets any 4xx, and sends it again after a 5xx.
    raw.addHook("onSend", async (_request, reply) => void (reply.statusCode === 429 && reply.code(503)));
    raw.post("/pub", async (request) => {
      const user = limited(request, "u") ?? request.caller.name ?? "owntracks";
      const sender = { user, device: limited(request, "d") ?? "phone" };
      const payload = (request.body as Buffer | undefined) ?? Buffer.alloc(0);
      // Also a message that was set aside gets a list, or the app would send it for ever.
      const { name, message } = await receive(ingest, request, sender, payload);
      const replies = await friendsOf(companion, request, name);
      for (const listener of listeners) {
        if (message)
          await shielded(log, "a reply to /pub", async () =>
            replies.push(...(await listener(name, message))),
          );
      }
      const key = keyOf(name);
      return key === undefined ? replies : encrypt(replies, key);
    });
  });
}
