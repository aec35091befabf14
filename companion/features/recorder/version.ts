import { manifest } from "../../../protocol/paths.ts";

/** The Recorder's release whose answers these are. Clients turn features on by it. */
export const API_VERSION = "1.0.1";

export function buildName(): string {
  const { name, version } = manifest();
  return `${name}-${version}`;
}
