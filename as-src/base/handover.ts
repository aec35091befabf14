import * as host from "../generated/host";
import { Bytes } from "./bytes";

const name = Bytes.reserve(24);

/** Runs `as-src/modules/<module>.ts` when this module returns. */
export function handOver(module: string): void {
  host.handover(name.clear().text(module));
}
