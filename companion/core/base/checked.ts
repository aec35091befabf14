import type { ZodType } from "zod";
import { InputError } from "../../../protocol/input-error.ts";

/** Throws an error that names each fault and its place, after `lead`. */
export function checked<Value>(schema: ZodType<Value>, given: unknown, lead = ""): Value {
  const { data, error } = schema.safeParse(given);
  if (!error) return data;
  throw new InputError(
    lead + error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "),
  );
}
