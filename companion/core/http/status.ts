import { nowSeconds } from "../base/time.ts";
import type { Cluster } from "../cluster/cluster.ts";
import type { Followers } from "../cluster/follow.ts";
import type { Companion } from "../feature.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import { requireAdmin } from "./requests.ts";

/** `/healthz` and `/metrics`. */
export function statusRoutes(
  { http, store, broker, metrics }: Companion,
  ingest: Ingest,
  cluster: Cluster,
  followers: Followers,
): void {
  async function storeWorks(): Promise<boolean> {
    try {
      if (ingest.failure === undefined) await readMeta(store.db, "monitor");
      // A load balancer sends an unhealthy instance no messages that could show that it has recovered.
      else await store.write((tx) => writeMeta(tx, "health check", String(nowSeconds())));
      ingest.failure = undefined;
      return true;
    } catch {
      return false;
    }
  }

  http.get("/healthz", { config: { public: true } }, async (_request, reply) => {
    const { hung } = followers;
    const parts = { store: !hung && (await storeWorks()), broker: broker.connected };
    const stuck = hung ? ["following"] : cluster.stuck;
    const ok = parts.store && parts.broker && stuck.length === 0;
    return reply.code(ok ? 200 : 503).send({ ok, ...parts, ...(stuck.length > 0 && { stuck }) });
  });

  metrics.gauge("leader", "1 on the instance that does the background work.", () => Number(cluster.leading));
  metrics.gauge("broker_connected", "1 while messages can arrive.", () => Number(broker.connected));
  metrics.gauge("resident_memory_bytes", "Memory that the process holds.", () => process.memoryUsage.rss());
  metrics.gauge("cpu_seconds", "CPU time that the process has used.", () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  http.get("/metrics", async (request, reply) => {
    requireAdmin(request);
    return reply.type("text/plain; version=0.0.4; charset=utf-8").send(await metrics.render());
  });
}
