import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as esbuild from "esbuild";
import { packagePath } from "../../protocol/paths.ts";
import { writeOutput } from "../files.ts";

/** Each page is one file: the device has one to serve, `file://` needs no server, and any sub-path works. */
const PAGES = [
  { folder: "device", output: "device.html.gz", title: "WiFi Locator", connect: "'self'" },
  { folder: "analyzer", output: "locator.html", title: "WiFi Locator analyzer", connect: "http: https:" },
  { folder: "companion", output: "companion/index.html", title: "WiFi Locator", connect: "'self' ws: wss:" },
  { folder: "view", output: "companion/view.html", title: "@@@LABEL@@@", connect: "'self'" },
];

async function bundle(folder: string): Promise<{ script: string; style: string }> {
  const { outputFiles } = await esbuild.build({
    entryPoints: [packagePath(`web-ui/${folder}/main.tsx`)],
    outdir: "page",
    write: false,
    bundle: true,
    minify: true,
    charset: "utf8",
    legalComments: "none",
    target: ["es2022", "chrome100", "firefox100", "safari15.4"],
    logLevel: "silent",
  });
  const text = (extension: string): string =>
    outputFiles.find((file) => file.path.endsWith(extension))?.text.trim() ?? "";
  return { script: text(".js"), style: text(".css") };
}

/** Only the page's own script may run, whatever a network's name or a file holds. */
function contentPolicy(script: string, connect: string): string {
  return [
    "default-src 'none'",
    `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}'`,
    "style-src 'unsafe-inline'",
    "img-src data: http: https:",
    "frame-src https://www.google.com",
    `connect-src ${connect}`,
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
}

export async function build(): Promise<void> {
  const icon = encodeURIComponent(readFileSync(packagePath("web-ui/common/icon.svg"), "utf8").trim());
  for (const { folder, output, title, connect } of PAGES) {
    const { script, style } = await bundle(folder);
    const html = `<!doctype html>
<!-- Includes Preact (MIT, (c) Jason Miller), Leaflet (BSD-2-Clause, (c) Volodymyr Agafonkin, CloudMade) and Turf (MIT). -->
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${contentPolicy(script, connect)}">
<title>${title}</title>
<link rel="icon" href="data:image/svg+xml,${icon}">
<style>${style}</style>
<body>
<noscript>This page needs JavaScript.</noscript>
<script>${script}</script>
`;
    writeOutput(`dist/web/${output}`, output.endsWith(".gz") ? gzipSync(html, { level: 9 }) : html);
  }
}
