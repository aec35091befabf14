import { EventEmitter, once } from "node:events";
import { connect } from "node:net";
import { generate, parser } from "mqtt-packet";

const ANSWERS = { pubrec: "pubrel", pubrel: "pubcomp" };

/** An MQTT client that shows every packet. It acknowledges what it gets unless it is `deaf`. */
export async function connectPeer(url, { version = 4, ...login } = {}) {
  const socket = connect({ host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true });
  const news = new EventEmitter();
  const reader = parser({ protocolVersion: version });
  let lastId = 0;

  const peer = {
    socket,
    version,
    deaf: false,
    closed: false,
    packets: [],
    send: (packet) => socket.write(generate(packet, { protocolVersion: version })),
    messages: () => peer.packets.filter(({ cmd }) => cmd === "publish"),
    /** The first fitting packet from `from` on, or undefined once the connection has closed. */
    async next(fits, from = peer.packets.length) {
      const found = () => peer.packets.slice(from).find(fits);
      while (!found() && !peer.closed) await once(news, "news", { signal: AbortSignal.timeout(60_000) });
      return found();
    },
    ask(packet, answer) {
      const messageId = ++lastId;
      peer.send({ ...packet, messageId });
      return peer.next((got) => answer.test(got.cmd) && (got.messageId ?? messageId) === messageId);
    },
    ping: () => peer.ask({ cmd: "pingreq" }, /pingresp/),
    publish: (topic, payload, more = {}) =>
      peer.ask({ cmd: "publish", topic, payload, qos: 1, ...more }, /puback|pubrec/),
    subscribe: (topic, { properties, ...options } = {}) =>
      peer.ask({ cmd: "subscribe", subscriptions: [{ topic, qos: 1, ...options }], properties }, /suback/),
    ended: () => peer.next(() => false),
    async leave({ politely = true } = {}) {
      if (politely) peer.send({ cmd: "disconnect", reasonCode: 0 });
      socket.end();
      await peer.ended();
    },
  };

  reader.on("packet", (packet) => {
    peer.packets.push(packet);
    const { cmd, qos, messageId, reasonCode = 0 } = packet;
    const answer = cmd === "publish" ? !peer.deaf && [undefined, "puback", "pubrec"][qos] : ANSWERS[cmd];
    if (answer && reasonCode < 0x80) peer.send({ cmd: answer, messageId, reasonCode: 0 });
    news.emit("news");
  });
  socket.on("data", (bytes) => reader.parse(bytes)).on("error", () => undefined);
  socket.on("close", () => news.emit("news", (peer.closed = true)));
  const protocolId = version === 3 ? "MQIsdp" : "MQTT";
  peer.send({
    cmd: "connect",
    protocolId,
    protocolVersion: version,
    clientId: `peer-${Math.random()}`,
    ...login,
  });
  return Object.assign(peer, { connack: await peer.next(({ cmd }) => cmd === "connack") });
}
