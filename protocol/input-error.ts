/** A fault in what a user or a device supplied. Its message names the cause and is shown without a stack. */
export class InputError extends Error {
  override name = "InputError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
