// Lets `npm start`, `npm test`, `npm run build` and `idf.py build` work on a fresh clone. It runs before tsx is there.
import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const [tsx, sqlite] = [`${root}node_modules/tsx`, `${root}node_modules/better-sqlite3`];

function install(flags) {
  const command = `npm ci --include=dev --engine-strict ${flags}`;
  process.exitCode = spawnSync(command, { cwd: root, stdio: "inherit", shell: true }).status ?? 1;
}

if (process.argv.includes("--without-sqlite")) {
  if (!existsSync(tsx)) {
    install("--ignore-scripts");
    // Left there uncompiled it would pass for installed, here and with `npm install`.
    rmSync(sqlite, { recursive: true, force: true });
  }
} else if (!existsSync(tsx) || !existsSync(sqlite)) {
  console.log("Installing dependencies. SQLite may have to be compiled, which takes a few minutes.");
  install("");
}
