import type { Socket as UdpSocket } from "node:dgram";
import { Resolver } from "node:dns/promises";
import { Status } from "../protocol/host-calls.ts";
import type { Clients, Ending, Event, Job, Outside } from "./board/job.ts";
import { Connections } from "./network/connections.ts";
import { runJob } from "./runner.ts";
import type { Waiter } from "./waiter.ts";

/** What a device's job is connected to. */
export interface Surroundings {
  waiter: Waiter;
  note(event: Event): void;
  clients?: Clients;
  /** The socket that stands for any UDP port on which the device listens. */
  listener?: UdpSocket;
  trust?: string;
}

function lookUp(server: string, name: string): Promise<string | undefined> {
  const resolver = new Resolver({ tries: 1 });
  resolver.setServers([server]);
  return resolver.resolve4(name).then(
    ([address]) => address,
    () => undefined,
  );
}

export async function runIn(surroundings: Surroundings, job: Job): Promise<Ending> {
  const { waiter, clients, listener, trust, note } = surroundings;
  const connections = new Connections(waiter, trust);
  const outside: Outside = {
    note,
    pause: async (ms) => void (await waiter.until(() => false, ms)),
    lookUp,
    connect: (id, target, waitMs) => connections.connect(id, target, waitMs),
    listen: (id) => listener && connections.listen(id, listener),
    send: (id, bytes) => connections.send(id, bytes),
    receive: (id, waitMs) => connections.receive(id, waitMs),
    close: (id) => connections.close(id),
    httpNext: async (waitMs) => clients?.httpNext(waitMs),
    httpRead: async () => clients?.httpRead() ?? Status.CLOSED,
    httpBegin: (status, headers) => clients?.httpBegin(status, headers),
    httpWrite: async (bytes) => clients?.httpWrite(bytes) ?? Status.CLOSED,
    httpEnd: async (abort) => clients?.httpEnd(abort),
  };
  try {
    return await runJob(job, outside);
  } finally {
    await connections.closeAll();
  }
}
