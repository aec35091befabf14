import { resolve } from "node:path";
import { z } from "zod";
import { webAddress } from "../../core/config/schema.ts";
import { defineFeature } from "../../core/feature.ts";
import { watchEvents } from "./events.ts";
import { moduleHook } from "./module.ts";
import { Outbox } from "./outbox.ts";
import { webhook } from "./webhook.ts";

const webhookSchema = z.strictObject({
  url: webAddress("http://localhost:8123/api/webhook/id"),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[ -~]*$/, "expected printable ASCII"))
    .default({}),
  types: z.array(z.string()).optional(),
});

export const hooks = defineFeature({
  name: "hooks",
  config: z.object({
    hooks: z
      .strictObject({
        module: z.string().min(1).optional(),
        webhooks: z.array(webhookSchema).default([]),
        timeoutSeconds: z.number().positive().max(3600).default(10),
        retrySeconds: z.number().positive().max(3600).default(1),
      })
      .prefault({}),
  }),
  fromRecorder: ({ OTR_LUASCRIPT }) => ({ hooks: { module: OTR_LUASCRIPT || undefined } }),
  start(companion, { hooks: settings }) {
    const { config, log, metrics } = companion;
    const all = settings.webhooks.map((one) => webhook(one, settings));
    if (settings.module?.endsWith(".lua")) {
      log.error(`${settings.module} is not run: hooks are JavaScript modules here (see docs/recorder.md)`);
    } else if (settings.module) {
      all.push(moduleHook(resolve(config.folder, settings.module), settings.timeoutSeconds, companion));
    }
    if (all.length === 0) return;
    const countLost = metrics.counter("hook_failures_total", "Events that a hook failed on or missed");
    const outboxes = all.map((hook) => new Outbox(hook, log, countLost));
    watchEvents(companion, (event) => outboxes.forEach((outbox) => outbox.add(event)));
    return () => Promise.all(outboxes.map((outbox) => outbox.close()));
  },
});
