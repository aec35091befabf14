import { basename } from "node:path";
import * as esbuild from "esbuild";
import { packagePath } from "../../protocol/paths.ts";
import { listFiles, writeOutput } from "../files.ts";

async function bundle(entry: string, name: string, banner = ""): Promise<void> {
  const { outputFiles } = await esbuild.build({
    entryPoints: [packagePath(entry)],
    absWorkingDir: packagePath(""),
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
    banner: { js: banner },
    write: false,
  });
  for (const file of outputFiles) writeOutput(`dist/${name}.js`, file.contents, banner ? 0o755 : 0o644);
}

/** Bundles the `locator` command, each of its subcommands, and each `*.worker.ts`. */
export async function build(): Promise<void> {
  const commands = listFiles("cli/commands", /\.ts$/);
  const workers = ["host-sim", "companion"].flatMap((room) => listFiles(room, /\.worker\.ts$/));
  await Promise.all([
    bundle("cli/main.ts", "locator", "#!/usr/bin/env node"),
    ...commands.map((entry) => bundle(entry, `${basename(entry, ".ts")}.command`)),
    ...workers.map((entry) => bundle(entry, basename(entry, ".ts"))),
  ]);
}
