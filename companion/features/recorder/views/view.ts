import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { InputError, messageOf } from "../../../../protocol/input-error.ts";
import { decodeJson } from "../../../../protocol/text.ts";
import { isObject } from "../../../core/base/message.ts";
import { looksLikeGuard } from "../../../core/config/doubts.ts";
import { secret } from "../../../core/config/schema.ts";
import type { Db } from "../../../core/store/store.ts";
import { parseRange, readTime } from "../range.ts";
import type { Range } from "../../../core/store/history.ts";

const time = z
  .string()
  .refine((text) => readTime(text) !== undefined, "expected a time such as 2024-01-31T18:45");
const isFileName = (name: string): boolean => /^[^./\\\0][^/\\\0]{0,200}$/.test(name);

const GUARDS = ["password", "auth", "from", "to", "hours"];

/** Keys beyond these are passed on to the view's page. */
export const viewSchema = z
  .looseObject({
    user: z.string().min(1),
    device: z.string().min(1),
    page: z.string().refine(isFileName, "expected the name of a file in the views folder").optional(),
    from: time.optional(),
    to: time.optional(),
    hours: z.number().positive().optional(),
    label: z.string().optional(),
    auth: z
      .array(z.string().regex(/^[\da-f]{32}$/i, "expected a digest of 32 hex digits"))
      .min(1)
      .optional(),
    password: secret.optional(),
  })
  .superRefine((view, context) => {
    const others = Object.keys(view).filter((key) => !GUARDS.includes(key));
    const misspelt = others.filter(
      (key) => looksLikeGuard(key, ["auth", "from", "hours"]) || /^(to|until)$/i.test(key),
    );
    const nested = Object.values(view).flatMap((value) => (isObject(value) ? Object.keys(value) : []));
    for (const key of [...misspelt, ...nested.filter((key) => looksLikeGuard(key, ["auth"]))])
      context.addIssue(`"${key}" guards nothing as it stands; a view's guards are ${GUARDS.join(", ")}`);
  })
  .refine(({ from, to }) => !from || !to || !(readTime(from)! > readTime(to)!), "from is after to");

export type View = z.infer<typeof viewSchema>;

/** `what` names the view in errors. */
export function checkView(value: unknown, what: string): View {
  const result = viewSchema.safeParse(value);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) => [...path, message].join(": "));
  throw new InputError(`${what} is not a valid view: ${faults.join("; ")}`);
}

/** A window that has not begun, or whose hours have passed its end, is empty. */
export function windowOf({ from, to, hours }: View): Range {
  return { from: parseRange({ from, to: "9999-12-31" }, hours).from, to: parseRange({ to }, Infinity).to };
}

export async function readViewFile(folder: string, name: string): Promise<Buffer | undefined> {
  if (!isFileName(name)) return undefined;
  try {
    return await readFile(join(folder, name));
  } catch (error) {
    if (["ENOENT", "ENAMETOOLONG"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw new InputError(`cannot read ${join(folder, name)}: ${messageOf(error)}`);
  }
}

/** From the configuration, the views folder or the tours. Files are read each time, so an edit applies at once. */
export async function findView(
  db: Db,
  configured: Record<string, View>,
  folder: string,
  name: string,
): Promise<View | undefined> {
  if (Object.hasOwn(configured, name)) return configured[name];
  if (!isFileName(name)) return undefined;
  const [file, path] = [await readViewFile(folder, `${name}.json`), join(folder, `${name}.json`)];
  if (file) return checkView(decodeJson(file, path), path);
  const tour = await db.selectFrom("tours").select("view").where("uuid", "=", name).executeTakeFirst();
  return tour && (JSON.parse(tour.view) as View);
}
