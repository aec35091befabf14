import type { WebSocket } from "@fastify/websocket";
import type { Caller } from "../../core/access/access.ts";
import { shielded } from "../../core/base/log.ts";
import { isNoFix, type Fields } from "../../core/base/message.ts";
import { deviceKey, isPing } from "../../core/base/names.ts";
import { oneAtATime } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import type { RecordEvent } from "../../core/store/events.ts";
import type { RecorderConfig } from "./config.ts";
import { fill, placesIn } from "./describe.ts";
import { pick } from "./formats/values.ts";
import { limitedParameters, scopeOf } from "./http.ts";
import { addAddresses, attributed, cardOf, inScope, lastPositions, type Scope } from "./last.ts";

/** As on the broker, a device's waypoints, beacons and zones are its owner's alone. */
const FRIENDS_TYPES = new Set(["location", "transition"]);
const PUSHED_TYPES = new Set([...FRIENDS_TYPES, "waypoint", "beacon"]);
const SUMMARY = ["_type", "lat", "lon", "tst", "tid", "name", "face", "addr", "topic", "ghash"];
/** A client this far behind is dropped; it asks for LAST when it is back. */
const MAX_UNSENT_BYTES = 8 << 20;
/** Proxies close a connection that is silent for a minute. */
const PING_MS = 30_000;

/** A live map moves its marker to each push, so a tracker's late backlog and a point at 0, 0 only fill the history. */
function worthPushing(records: RecordEvent[]): RecordEvent[] {
  const advanced = new Set(records.filter(({ latest }) => latest).map(({ deviceId }) => deviceId));
  return records.filter(({ scanId, deviceId, message }) =>
    scanId === null ? !(message._type === "location" && isNoFix(message)) : advanced.has(deviceId),
  );
}

/** `/ws/last`: answers "LAST" with each device's position, and pushes new ones. */
export function serveLive({ http, events, store, log }: Companion, { recorder }: RecorderConfig): void {
  const places = placesIn(store.db, recorder.geohashPrecision);
  const clients = new Map<WebSocket, { scope: Scope; caller: Caller }>();
  const frame = (message: Fields): string => JSON.stringify({ ...message, _label: recorder.label });

  async function answer(socket: WebSocket, scope: Scope, text: string): Promise<void> {
    for (const position of text === "LAST" ? await lastPositions(store.db, scope, places) : []) {
      if (position.username === "ping" && position.device === "ping") continue;
      const fields = position.source === "google" ? [...SUMMARY, "source"] : SUMMARY;
      socket.send(frame(pick(position, fields)));
    }
    // The echo tells the client that the list is complete. Waiting for it to leave slows a flood of requests.
    await new Promise((sent) => socket.send(text, sent));
    if (text === "exit") socket.close();
  }

  async function push(records: RecordEvent[]): Promise<void> {
    const messages = records.map((record) => attributed(record, { ...record.message }, places));
    await addAddresses(messages, places);
    const cards = new Map<string, Fields | undefined>();
    for (const [index, record] of records.entries()) {
      const key = deviceKey(record);
      if (!cards.has(key)) cards.set(key, await cardOf(store.db, record));
      const text = frame(
        fill(messages[index]!, record.message._type === "location" ? cards.get(key) : undefined),
      );
      const forFriends = FRIENDS_TYPES.has(record.message._type) && record.source !== "zones";
      for (const [socket, { scope, caller }] of clients) {
        if (socket.bufferedAmount > MAX_UNSENT_BYTES) socket.terminate();
        else if (inScope(scope, record) && (forFriends || caller.canChange(record.user))) socket.send(text);
      }
    }
  }

  // One batch after the other, so that frames keep the order of their commits.
  const inOrder = oneAtATime();
  events.on("records", (records) => {
    if (clients.size === 0) return;
    const shown = worthPushing(records).filter(
      (record) => PUSHED_TYPES.has(record.message._type) && !isPing(record),
    );
    void inOrder(() => shielded(log, "a push to /ws/last", () => push(shown)));
  });

  http.get("/ws/last", { websocket: true }, (socket, request) => {
    const scope = scopeOf(limitedParameters(request), request);
    const pinger = setInterval(() => socket.ping(), PING_MS);
    const inTurn = oneAtATime();
    clients.set(socket, { scope, caller: request.caller });
    socket.on("close", () => {
      clients.delete(socket);
      clearInterval(pinger);
    });
    socket.on("message", (data) => {
      socket.pause();
      void inTurn(async () => {
        if (socket.readyState !== socket.OPEN) return socket.resume();
        await shielded(log, "an answer on /ws/last", () => answer(socket, scope, String(data)));
        socket.resume();
      });
    });
  });
}
