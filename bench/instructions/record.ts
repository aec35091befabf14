import mqttPacket from "mqtt-packet";
import { Board } from "../../host-sim/board/board.ts";
import type { Bridge, Job, Target } from "../../host-sim/board/job.ts";
import type { Device } from "../../host-sim/device.ts";
import type { Module } from "../../host-sim/engines/engine.ts";
import { findModule } from "../../host-sim/engines/modules.ts";
import { createV8Engine } from "../../host-sim/engines/v8.ts";
import {
  HOST_CALLS,
  Status,
  type Host,
  type HostCall,
  type HostCallName,
} from "../../protocol/host-calls.ts";

// Runs a simulated device on this thread, against servers that answer at once, and keeps its host calls.

export interface ModuleRun {
  module: Module;
  calls: { name: HostCallName; result: number; filled: Uint8Array }[];
  /** The instructions that the simulator charged. */
  estimate: number;
}

export interface Peers {
  /** The path of a GET that is pending. Its handler is then the job's `entry`. */
  request?: string;
  /** The whole answer to any HTTP request that the device makes. */
  answer?: (request: string) => string;
}

/** Takes what the device sends. */
type Server = (bytes: Uint8Array) => void;

const MQTT_PORT = 1883;

function broker(reply: (bytes: Uint8Array) => void): Server {
  const parser = mqttPacket.parser().on("packet", ({ cmd, messageId }) => {
    if (cmd === "connect")
      reply(mqttPacket.generate({ cmd: "connack", returnCode: 0, sessionPresent: false }));
    if (cmd === "publish") reply(mqttPacket.generate({ cmd: "puback", messageId }));
  });
  return (bytes) => parser.parse(Buffer.from(bytes));
}

function bridgeTo({ request, answer }: Peers): Bridge {
  const sockets = new Map<number, { take: Server; replies: Uint8Array[] }>();
  const outside: Record<string, (...args: never[]) => unknown> = {
    connect(id: number, { port }: Target) {
      const replies: Uint8Array[] = [];
      const web: Server = (bytes) => replies.push(Buffer.from(answer!(Buffer.from(bytes).toString())));
      sockets.set(id, { replies, take: port === MQTT_PORT ? broker((bytes) => replies.push(bytes)) : web });
      return Status.OK;
    },
    send: (id: number, bytes: Uint8Array) => sockets.get(id)!.take(bytes),
    receive: (id: number) => sockets.get(id)!.replies.shift() ?? Status.CLOSED,
    httpNext: () => ({ ":method": "GET", ":path": request }),
    httpWrite: () => Status.OK,
  };
  const call = (name: string, ...args: never[]): unknown => outside[name]?.(...args);
  return { tell: call, ask: call } as Bridge;
}

function recording(host: Host, calls: ModuleRun["calls"]): Host {
  const entries = (Object.entries(HOST_CALLS) as [HostCallName, HostCall][]).map(([name, { params }]) => {
    const out = params.findIndex(([, kind]) => kind === "out");
    const call = (...args: Uint8Array[]): number => {
      const result = Reflect.apply(host[name], host, args) as number;
      calls.push({ name, result, filled: args[out]?.slice(0, Math.max(result, 0)) ?? new Uint8Array() });
      return result;
    };
    return [name, call];
  });
  return Object.fromEntries(entries) as Host;
}

const engine = createV8Engine();

/** One wake, or one request. */
export function record(device: Device, changes: Partial<Job> = {}, peers: Peers = {}): ModuleRun[] {
  const runs: ModuleRun[] = [];
  const job = device.job({ record: false, ...changes });
  const { faults } = device.report();
  new Board(job, bridgeTo(peers), (name, host, spend) => {
    const run: ModuleRun = { module: findModule(name)!, calls: [], estimate: 0 };
    runs.push(run);
    return engine.run(run.module, recording(host, run.calls), (instructions) => {
      run.estimate += instructions;
      spend(instructions);
    });
  }).run();
  if (device.report().faults > faults)
    throw new Error(`The recording ends in a fault of ${runs.at(-1)?.module.name}`);
  return runs;
}
