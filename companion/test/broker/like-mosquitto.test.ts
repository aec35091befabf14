import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { startMosquitto } from "../../../test/support/mosquitto.ts";
import { hasTool } from "../../../test/support/tools.ts";
import { startTestCompanion } from "../support.ts";
import { connectPeer } from "./peer.ts";

// One seeded script of three clients' actions goes to both brokers, and each client must get the same packets.
// These differences are taken out, or kept out of the script:
// - CONNACK's properties, which state each broker's limits.
// - Mosquitto's reason code 16 in an acknowledgement, "no matching subscribers". The companion always listens.
// - The ids of messages, the order of retained ones, and whether an answer comes before or after a message.
// - Overlapping filters. We send one copy at the highest QoS; Mosquitto's copies depend on its version and settings.
// - Subscribing again in MQTT 5. Mosquitto 2.0.11 keeps the old options, and takes the subscription for a new one.
// - The will of a connection that is taken over, which we always publish, as the standard says.

const STEPS = Number(process.env.MQTT_STEPS ?? 400);
const SEED = Number(process.env.MQTT_SEED ?? 13);
const TOPICS = ["a/x", "a/y", "a/y/z", "a", "b//", "b/é €"];
/** For each client. None of a client's overlap. */
const FILTERS = [
  ["a/#", "b/+/+", "b/é €"],
  ["a/+", "+/y/z", "a", "b/#"],
  ["+", "+/+", "+/+/+"],
];

const qos = fc.constantFrom(0, 1, 2);
const sometimes = fc.constantFrom(false, false, true);
const message = fc.record({
  topic: fc.constantFrom(...TOPICS),
  qos,
  retain: sometimes,
  empty: fc.constantFrom(false, false, false, false, true),
  properties: fc.constantFrom(
    undefined,
    { contentType: "text/plain", payloadFormatIndicator: true },
    { responseTopic: "r", correlationData: Buffer.of(0, 255), userProperties: { k: ["1", "2"] } },
  ),
});
const action = fc.record({
  who: fc.constantFrom(0, 1, 2),
  does: fc.constantFrom(
    ...["publish", "publish", "publish", "publish", "publish", "subscribe", "subscribe", "subscribe"],
    ...["unsubscribe", "leave", "vanish", "connect", "stop acknowledging"],
  ),
  message,
  clean: sometimes,
  withWill: fc.boolean(),
  filter: fc.nat(11),
  options: fc.record({ qos, nl: sometimes, rap: sometimes, rh: qos }),
  subscriptionIdentifier: fc.constantFrom(undefined, 1, 300),
});
const SCRIPT = fc.sample(action, { seed: SEED, numRuns: STEPS });

function shown({ cmd, topic, payload, qos, retain, dup, properties, messageId, ...more }) {
  if (cmd === "publish") {
    const named = Object.entries(properties ?? {}).sort(([a], [b]) => a.localeCompare(b));
    return JSON.stringify({ cmd, topic, payload: String(payload), qos, retain, dup, named });
  }
  const { sessionPresent, returnCode, reasonCode, granted } = more;
  const id = cmd === "pubrel" ? undefined : messageId;
  return JSON.stringify({
    cmd,
    id,
    sessionPresent,
    returnCode,
    granted,
    reason: reasonCode === 16 ? 0 : reasonCode,
  });
}

/** Gives what each client got at each step. */
async function play(url, versions) {
  const peers = [];
  const steps = [];
  const usher = await connectPeer(url);
  for (const [n, step] of SCRIPT.entries()) {
    const { who, message, clean, options, subscriptionIdentifier } = step;
    const [peer, version] = [peers[who], versions[who]];
    const sent = { ...message, payload: message.empty ? "" : `message ${n}` };
    const topic = FILTERS[who][step.filter % FILTERS[who].length];
    const unsubscribe = () => peer.ask({ cmd: "unsubscribe", unsubscriptions: [topic] }, /unsuback/);
    const does = peer && !peer.closed ? step.does : "connect";
    const takesOver = does === "connect" && peer?.closed === false;
    if (does === "connect" && !(takesOver && peer.hasWill)) {
      const will = step.withWill ? { ...sent, payload: `will ${n}` } : undefined;
      const properties = { sessionExpiryInterval: clean ? 0 : 3600 };
      const next = await connectPeer(url, { version, clientId: `client-${who}`, clean, will, properties });
      peers[who] = Object.assign(next, { hasWill: step.withWill });
      await peer?.ended();
    }
    if (does === "publish" && sent.qos === 0) peer.send({ cmd: "publish", ...sent });
    else if (does === "publish") await peer.publish(sent.topic, sent.payload, sent);
    if (does === "subscribe" && version === 5) await unsubscribe();
    if (does === "subscribe")
      await peer.subscribe(topic, { ...options, properties: { subscriptionIdentifier } });
    if (does === "unsubscribe") await unsubscribe();
    if (does === "leave" || does === "vanish") await peer.leave({ politely: does === "leave" });
    if (does === "stop acknowledging") peer.deaf = true;

    await peers[who].ping();
    await usher.publish("$usher", "");
    // A message at QoS 2 takes two round trips.
    for (let round = 0; round < 3; round++) await Promise.all(peers.map((one) => one?.ping()));
    const got = peers.map((one) => {
      const packets = one?.packets.splice(0).filter(({ cmd }) => cmd !== "pingresp") ?? [];
      const inOrder = ({ cmd, retain }) => cmd === "publish" && !retain;
      const others = packets.filter((packet) => !inOrder(packet));
      return [...others.map(shown).sort(), ...packets.filter(inOrder).map(shown), one?.closed];
    });
    steps.push({ n, who, does, got });
  }
  return steps;
}

if (hasTool("mosquitto")) {
  for (const [name, versions] of Object.entries({
    "3.1": [3, 3, 3],
    "3.1.1": [4, 4, 4],
    "5": [5, 5, 5],
    "of all three versions": [5, 3, 4],
  })) {
    test(`clients get the same packets as from Mosquitto, in MQTT ${name}`, async () => {
      const config = "allow_anonymous true\nset_tcp_nodelay true\nmax_inflight_messages 1000";
      const [mosquitto, companion] = await Promise.all([
        startMosquitto({ config }),
        startTestCompanion({ features: [] }),
      ]);
      const [theirs, ours] = await Promise.all(
        [mosquitto.url, companion.mqttUrl].map((url) => play(url, versions)),
      ).finally(() => Promise.all([mosquitto.stop(), companion.stop()]));
      ours.forEach((step, n) => assert.equal(step, theirs[n], `step ${n}: ${JSON.stringify(SCRIPT[n])}`));
      const all = JSON.stringify(ours).replaceAll("\\", "");
      for (const seen of ['"dup":true', '"retain":true', '"payload":"will', "pubrel", "unsuback"])
        assert.ok(all.includes(seen), seen);
    });
  }
}

test.run();
