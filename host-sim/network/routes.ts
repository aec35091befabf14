import { isIP } from "node:net";

/** Either part may be `*`. */
export interface Endpoint {
  host: string;
  port: number | "*";
}

export interface Route {
  from: Endpoint;
  to: Endpoint;
}

export interface Address {
  host: string;
  port: number;
}

/** Reads `host:port`. */
export function parseEndpoint(text: string): Endpoint | undefined {
  const [, host, port] = /^(\*|[\w.-]+|\[[\da-f:]+\]):(\*|\d+)$/i.exec(text.trim()) ?? [];
  if (!host || !port || Number(port) < 1 || Number(port) > 65_535) return undefined;
  return { host: host.toLowerCase(), port: port === "*" ? port : Number(port) };
}

/** The address to dial if the host is this machine's loopback. Names are never looked up. */
export function loopbackAddress(host: string): string | undefined {
  if (host === "localhost") return "127.0.0.1";
  if (host === "::1" || host === "[::1]") return "::1";
  return isIP(host) === 4 && host.startsWith("127.") ? host : undefined;
}

/** The route that fits best: a named host counts for more than a named port. */
export function routed(routes: readonly Route[], { host, port }: Address): Address | undefined {
  const rank = ({ from }: Route): number => (from.host === "*" ? 0 : 2) + (from.port === "*" ? 0 : 1);
  const [best] = routes
    .filter(({ from }) => [host, "*"].includes(from.host) && [port, "*"].includes(from.port))
    .sort((a, b) => rank(b) - rank(a));
  return best && { host: best.to.host, port: best.to.port === "*" ? port : best.to.port };
}
