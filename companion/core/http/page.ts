import { readFile } from "node:fs/promises";
import type { FastifyReply } from "fastify";
import { packagePath } from "../../../protocol/paths.ts";
import { HttpError } from "../base/http-error.ts";
import type { Companion } from "../feature.ts";

export async function sendPage(reply: FastifyReply): Promise<FastifyReply> {
  const page = await readFile(packagePath("dist/web/companion/index.html")).catch(() => {
    throw new HttpError(503, "the page has not been built; run npm run build");
  });
  return reply
    .type("text/html; charset=utf-8")
    .header("content-security-policy", "frame-ancestors 'none'")
    .send(page);
}

/** What the page needs to know before it draws anything. */
export function sessionRoute({ http, config }: Companion): void {
  http.get("/api/0/session", ({ caller }) => ({
    user: caller.name ?? null,
    admin: caller.admin,
    tiles: config.tiles.url,
    tilesCredit: config.tiles.credit,
  }));
}
