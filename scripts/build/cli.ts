import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename } from "node:path";
import * as esbuild from "esbuild";
import { BUNDLE, COMPILED, loadBundle } from "../../cli/bundle.ts";
import { packagePath } from "../../protocol/paths.ts";
import { listFiles, writeOutput } from "../files.ts";

/** Native code. All but the first are optional, and their users do without. */
const EXTERNAL = ["better-sqlite3", "cbor-extract", "pg-native", "bufferutil", "utf-8-validate"];

/** Zod brings its messages in some fifty languages, and only the English ones are used. */
const englishOnly: esbuild.Plugin = {
  name: "english-only",
  setup: (build) =>
    build.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({
      contents: 'export { default as en } from "./en.js";',
    })),
};

/** The licence of each package that has code in the bundles. */
function licences(files: string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const texts = [...folders].sort().map((folder) => {
    const read = (file: string): string => readFileSync(packagePath(`${folder}/${file}`), "utf8");
    const { name, version, license } = JSON.parse(read("package.json")) as Record<string, string>;
    const notices = readdirSync(packagePath(folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`# ${name} ${version} (${license})`, ...notices.map((file) => read(file).trim())].join("\n\n");
  });
  return `${texts.join("\n\n")}\n`;
}

/** Gives the files that went into it. */
async function bundle(entry: string, output: string, options: esbuild.BuildOptions): Promise<string[]> {
  const { outputFiles, metafile } = await esbuild.build({
    ...options,
    entryPoints: [entry],
    absWorkingDir: packagePath(""),
    bundle: true,
    external: EXTERNAL,
    plugins: [englishOnly],
    platform: "node",
    target: "node20",
    // Names stay, for stack traces.
    minifyWhitespace: true,
    lineLimit: 120,
    legalComments: "none",
    metafile: true,
    write: false,
  });
  for (const { text } of outputFiles) writeOutput(output, text, text.startsWith("#!") ? 0o755 : 0o644);
  return Object.keys(metafile.inputs);
}

/** Bundles the `locator` command and each `*.worker.ts`, with the packages that they use. */
export async function build(): Promise<void> {
  for (const file of listFiles("dist", /\.cache$/)) rmSync(packagePath(file), { force: true });
  const workers = ["host-sim", "companion"].flatMap((room) => listFiles(room, /\.worker\.ts$/));
  const inputs = await Promise.all([
    bundle("cli/main.ts", "dist/locator.js", { format: "esm" }),
    bundle("cli/program.ts", BUNDLE, { format: "cjs", define: { "import.meta.url": "bundleUrl" } }),
    ...workers.map((entry) => bundle(entry, `dist/${basename(entry, ".ts")}.js`, { format: "esm" })),
  ]);
  writeOutput("dist/LICENSES.txt", licences(inputs.flat()));
  const { script, program } = loadBundle();
  await program.warmUp();
  writeOutput(COMPILED, script.createCachedData());
}
