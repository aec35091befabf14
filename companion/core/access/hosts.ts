import { isIP } from "node:net";
import { hostname } from "node:os";
import type { Config } from "../config/schema.ts";

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

function hostOf(header: string): string | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(header);
  return (match?.[1] ?? match?.[2])?.toLowerCase();
}

/** Tells our own names from one that a web page has pointed at this machine (DNS rebinding). */
export function hostCheck({ host, hosts, publicUrl }: Config["http"]): (header: string) => boolean {
  const exposed = !isLoopback(host);
  const names = [host, ...hosts];
  if (publicUrl) names.push(new URL(publicUrl).host);
  if (exposed) names.push(hostname(), `${hostname()}.local`);
  const known = new Set(names.map(hostOf));
  return (header) => {
    const name = hostOf(header);
    return name !== undefined && (isLoopback(name) || known.has(name) || (exposed && isIP(name) !== 0));
  };
}
