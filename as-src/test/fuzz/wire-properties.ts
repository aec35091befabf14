import assert from "node:assert/strict";
import fc from "fast-check";
import mqttPacket from "mqtt-packet";
import { damaged } from "./readers.ts";

const ADDRESS = Buffer.of(192, 168, 4, 1);
const DNS_HEADER_BYTES = 12;
const JSON_DONE = "1";

function isJson(bytes) {
  try {
    JSON.parse(bytes.toString("latin1").replace(/^\xef\xbb\xbf/, ""));
    return true;
  } catch {
    return false;
  }
}

const query = fc
  .tuple(
    fc.uint8Array({ minLength: 2, maxLength: 2 }),
    fc.array(fc.stringMatching(/^[a-zA-Z0-9-]{1,40}$/), { minLength: 1, maxLength: 5 }),
  )
  .map(([id, labels]) => {
    const name = labels.flatMap((label) => [label.length, ...Buffer.from(label)]);
    return Buffer.of(...id, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, ...name, 0, 0, 1, 0, 1);
  });

const ack = fc.oneof(
  fc.nat(5).map((returnCode) => ({ cmd: "connack", returnCode })),
  fc.integer({ min: 1, max: 65535 }).map((messageId) => ({ cmd: "puback", messageId })),
);

export const wireProperties = (read) => ({
  "JSON: valid exactly when JSON.parse says so": fc.property(damaged(fc.json({ maxDepth: 4 })), (stream) => {
    assert.equal(read("json", { stream }).texts[0] === JSON_DONE, isJson(stream));
  }),

  "DNS: a query for any name gets its question back, and the address": fc.property(query, (asked) => {
    const [answer] = read("dns", { args: [asked, ADDRESS] }).lines;
    assert.deepEqual(answer.subarray(DNS_HEADER_BYTES, asked.length), asked.subarray(DNS_HEADER_BYTES));
    assert.deepEqual([answer.readUInt16BE(6), answer.subarray(-4)], [1, ADDRESS]);
  }),

  "DNS: any datagram gets silence or a reply that fits": fc.property(damaged(query), (asked) => {
    for (const answer of read("dns", { args: [asked, ADDRESS] }).lines) {
      assert.deepEqual(answer.subarray(0, 2), asked.subarray(0, 2));
      assert.ok(answer[2] & 0x80 && answer.length <= 512);
    }
  }),

  "MQTT: mqtt-packet's acknowledgements are read": fc.property(
    ack,
    fc.integer({ min: 1, max: 4 }),
    (packet, piece) => {
      const stream = mqttPacket.generate(packet);
      const { texts } = read("mqtt", { args: [stream.subarray(0, 1)], stream, piece });
      assert.deepEqual(texts, [`${packet.messageId ?? packet.returnCode}`]);
    },
  ),

  "MQTT: nothing else passes for an acknowledgement": fc.property(
    damaged(ack.map((packet) => mqttPacket.generate(packet))),
    (stream) => {
      const isPuback = stream.length >= 4 && stream.readUInt16BE(0) === 0x4002;
      assert.equal(Number(read("mqtt", { args: [[0x40]], stream }).texts[0]) >= 0, isPuback);
    },
  ),
});
