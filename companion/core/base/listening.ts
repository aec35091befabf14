import type { AddressInfo } from "node:net";
import { InputError, messageOf } from "../../../protocol/input-error.ts";

/** An address at which this machine reaches a server that listens at `address`. */
export function urlOf(scheme: string, { address, port }: AddressInfo): string {
  const host = address === "0.0.0.0" || address === "::" ? "127.0.0.1" : address;
  return `${scheme}://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Names the setting to change when a port cannot be had. */
export async function listening(what: string, setting: string, listen: Promise<unknown>): Promise<void> {
  try {
    await listen;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    throw new InputError(
      `cannot listen for ${what} (${messageOf(error)}); choose another port with ${setting}`,
    );
  }
}
