import { z } from "zod";
import { geohashPrecision } from "../addresses/index.ts";
import { normalName } from "../../core/base/names.ts";
import { viewSchema } from "./views/view.ts";

const fields = z.record(z.string(), z.unknown());

function byDevice<Value>(value: z.ZodType<Value>) {
  const normalKey = (key: string): string => key.split("/").map(normalName).join("/");
  return z
    .record(z.string(), value)
    .refine(
      (all) => Object.keys(all).every((key) => key.split("/").length === 2),
      "each key must be user/device",
    )
    .transform((all) => Object.fromEntries(Object.entries(all).map(([key, one]) => [normalKey(key), one])))
    .prefault({});
}

export const recorderSchema = z.object({
  recorder: z
    .object({
      label: z.string().default("OwnTracks"),
      geohashPrecision,
      viewsDir: z.string().optional(),
      extra: byDevice(fields),
      replies: byDevice(z.array(fields)),
    })
    .prefault({}),
  views: z.record(z.string(), viewSchema).default({}),
});

export type RecorderConfig = z.infer<typeof recorderSchema>;
