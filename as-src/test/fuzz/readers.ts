import fc from "fast-check";
import { createV8Engine } from "../../../host-sim/engines/v8.ts";
import { createWasm3Engine } from "../../../host-sim/engines/wasm3.ts";
import { Status } from "../../../protocol/host-calls.ts";
import { compileModule } from "../../../scripts/build/assemblyscript.ts";

/** In the order of `Reader` in module.ts. */
const READERS = ["inputs", "page", "reply", "date", "url", "cookies", "field", "json", "dns", "mqtt"];

const { wasm, memoryBytes } = await compileModule("as-src/test/fuzz/module.ts");
const module = { name: "readers", bytes: wasm, memoryBytes };

function copy(bytes, room) {
  room.set(bytes.subarray(0, room.length));
  return Math.min(bytes.length, room.length);
}

/**
 * Returns `read(reader, { args, stream, piece })`, which runs a reader in fresh memory, gives it the stream
 * `piece` bytes at a time, and throws if it traps.
 */
export function readersUnder(engineName) {
  const engine = engineName === "wasm3" ? createWasm3Engine() : createV8Engine();
  return (reader, { args = [], stream = "", piece = Infinity }) => {
    const waiting = args.map((argument) => Buffer.from(argument));
    let unread = Buffer.from(stream);
    const result = { lines: [], sent: "" };
    const { fault } = engine.run(module, {
      board: () => READERS.indexOf(reader),
      kv_get: (_, room) => (waiting.length ? copy(waiting.shift(), room) : Status.NOT_FOUND),
      log: (line) => result.lines.push(Buffer.from(line)),
      uptime_ms: () => 0,
      net_open: () => 0,
      net_close: () => 0,
      net_send(_, bytes) {
        result.sent += Buffer.from(bytes).toString("latin1");
        return bytes.length;
      },
      net_recv(_, room) {
        const count = copy(unread.subarray(0, piece), room);
        unread = unread.subarray(count);
        return count || Status.CLOSED;
      },
    });
    if (fault) throw new Error(`The ${reader} reader trapped: ${fault}`);
    return { ...result, texts: result.lines.map(String) };
  };
}

/** Text made of these pieces in any order. */
export const soup = (pieces, maxLength = 30) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((chosen) => chosen.join(""));

const edit = fc.record({
  at: fc.nat(),
  cut: fc.nat(3),
  put: fc.uint8Array({ maxLength: 3 }),
  times: fc.constantFrom(1, 1, 1, 1, 900),
});

/** Good input with a few bytes cut, changed or repeated at length. */
export const damaged = (good) =>
  fc.tuple(good, fc.array(edit, { maxLength: 4 })).map(([input, edits]) =>
    edits.reduce((bytes, { at, cut, put, times }) => {
      const from = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, from), ...Array(times).fill(put), bytes.subarray(from + cut)]);
    }, Buffer.from(input)),
  );
