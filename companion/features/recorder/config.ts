import { z } from "zod";
import { geohashPrecision } from "../addresses/index.ts";
import { byDevice } from "../../core/base/names.ts";
import { viewSchema } from "./views/view.ts";

const fields = z.record(z.string(), z.unknown());

function perDevice<Value>(value: z.ZodType<Value>) {
  return z
    .record(z.string(), value)
    .refine(
      (all) => Object.keys(all).every((key) => key.split("/").length === 2),
      "each key must be user/device",
    )
    .transform(byDevice)
    .prefault({});
}

export const recorderSchema = z.object({
  recorder: z
    .object({
      label: z.string().default("OwnTracks"),
      geohashPrecision,
      viewsDir: z.string().optional(),
      extra: perDevice(fields),
      replies: perDevice(z.array(fields)),
    })
    .prefault({}),
  views: z.record(z.string(), viewSchema).default({}),
});

export type RecorderConfig = z.infer<typeof recorderSchema>;
