import { execFileSync } from "node:child_process";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { freePort, scratchFolder, start, until, type Running } from "./process.ts";
import { available, findTool } from "./tools.ts";

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
const DEBIAN = "/usr/lib/postgresql";
const folders = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : [];
const initdb = findTool("initdb", folders);

interface Postgres {
  /** The address of a new, empty database. */
  createDatabase(): Promise<string>;
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export function hasPostgres(): boolean {
  return available("PostgreSQL", initdb);
}

/** PostgreSQL refuses to run as root. */
function account(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/** Starts a PostgreSQL server of its own on loopback. */
export async function startPostgres(): Promise<Postgres> {
  if (!initdb) throw new Error("PostgreSQL is not installed.");
  const folder = scratchFolder();
  const owner = account();
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder };
  execFileSync(
    initdb,
    ["-D", "data", ..."-U postgres -A trust -E UTF8 --no-locale --no-sync".split(" ")],
    options,
  );

  const port = await freePort();
  const address = `postgres://postgres@127.0.0.1:${port}`;
  async function run(statement: string): Promise<boolean> {
    const client = new pg.Client(`${address}/postgres`).on("error", () => undefined);
    await client.connect();
    await client.query(statement).finally(() => client.end());
    return true;
  }
  async function launch(): Promise<Running> {
    const args = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", ""];
    const running = start(join(dirname(initdb ?? ""), "postgres"), args, options);
    await until("PostgreSQL", () => run("select 1"));
    return running;
  }

  let server = await launch();
  let databases = 0;
  return {
    async createDatabase() {
      const name = `locator${++databases}`;
      await run(`create database ${name}`);
      return `${address}/${name}`;
    },
    async restart() {
      await server.stop("SIGINT");
      server = await launch();
    },
    stop: async () => void (await server.stop("SIGINT")),
  };
}
