/** What the command costs from start to end. */
import { once } from "node:events";
import { datasetPath, hasDatasets } from "../../test/support/datasets.ts";
import { scratchFolder, start, type Running } from "../../test/support/process.ts";
import { fleet, publish, timeOf } from "./load.ts";
import { childrenCpuMs, compare, cpuMs } from "./measure.ts";
import { succeeded, untilLast, type Server } from "./server.ts";

const RUNS = 20;

async function meanCpuMs(launch: () => Running): Promise<number> {
  const runAll = async (): Promise<void> => {
    for (let run = 0; run < RUNS; run++) await succeeded(launch());
  };
  return (await childrenCpuMs(runAll)) / RUNS;
}

async function againstBareNode(ms: number): Promise<Record<string, number>> {
  const bare = await meanCpuMs(() => start(process.execPath, ["-e", "0"]));
  return { "CPU ms": ms, "times bare Node": ms / bare };
}

/** Until it prints its addresses. The first start creates the database, and is not counted. */
async function readyCpuMs(locator: (args: string[]) => Running): Promise<number> {
  const args = ["serve", "--data", scratchFolder(), "--http-port", "0", "--mqtt-port", "0"];
  let total = 0;
  for (let run = 0; run <= RUNS; run++) {
    const { child, stop } = locator(args);
    await once(child.stdout!, "data");
    if (run > 0) total += cpuMs({ pids: [child.pid!] });
    await stop();
  }
  return total / RUNS;
}

export async function startUp(servers: Server[]): Promise<void> {
  await compare(servers, "cat --last", async (server) => {
    const last = await publish(server.mqtt, fleet(4, 0, 4, "home"), { connections: 1, window: 1 });
    await untilLast(server, last!.topic, timeOf(0));
    return server.catLast && againstBareNode(await meanCpuMs(server.catLast));
  });
  await compare(
    servers,
    "serve, until it is ready",
    async ({ locator }) => locator && againstBareNode(await readyCpuMs(locator)),
  );
}

export async function importTime(servers: Server[]): Promise<void> {
  if (!hasDatasets()) return;
  await compare(servers, "import of uji-learn", async ({ locator }) => {
    if (!locator) return undefined;
    const started = performance.now();
    const args = ["import", "--data", scratchFolder(), datasetPath("uji-learn")];
    const cpu = await childrenCpuMs(() => succeeded(locator(args)));
    return { "CPU ms": cpu, "wall ms": performance.now() - started };
  });
}
