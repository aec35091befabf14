import { defineFeature } from "../../core/feature.ts";
import { startTestCompanion } from "../support.ts";
import { connectPeer } from "./peer.ts";

/** A companion whose warnings are kept, as `{ msg, ...fields }`. `peer` logs in as the `user` among its options. */
export async function startWatched({ features = [], ...options } = {}) {
  const warnings = [];
  const listener = defineFeature({
    name: "warnings",
    start({ log }) {
      log.warn = (fields, msg) => warnings.push(msg ? { ...fields, msg } : { msg: fields });
    },
  });
  const companion = await startTestCompanion({ ...options, features: [listener, ...features] });
  return {
    ...companion,
    warned: (pattern) => warnings.filter(({ msg }) => pattern.test(msg)),
    peer: ({ user, ...login } = {}) =>
      connectPeer(companion.mqttUrl, {
        ...(user && { username: user, password: options.users[user] }),
        ...login,
      }),
  };
}

/** The payloads that a peer has got, once everything sent to it so far has arrived. */
export async function heardBy(peer) {
  await peer.ping();
  return peer.messages().map(({ payload }) => String(payload));
}
