// Lets `npm start`, `npm test` and `npm run build` work on a fresh clone. It runs before tsx is there.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
if (!existsSync(`${root}node_modules/tsx`)) {
  console.log("Installing dependencies. SQLite may have to be compiled, which takes a few minutes.");
  const { status } = spawnSync("npm ci --include=dev --engine-strict", {
    cwd: root,
    stdio: "inherit",
    shell: true,
  });
  process.exit(status ?? 1);
}
