import { readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { packagePath } from "../protocol/paths.ts";
import { MAX_FURTHER_NETWORKS, SETTINGS, type Setting } from "../protocol/settings.ts";

/** Writes docs/settings.md from the settings table. With `--check` it only says whether that is needed. */
const PATH = packagePath("docs/settings.md");

function values(setting: Setting): string {
  if (setting.type === "flag") return "true or false";
  if (setting.type === "networks")
    return `Up to ${MAX_FURTHER_NETWORKS}: \`[{"ssid": "…", "password": "…"}]\``;
  if (setting.type === "text")
    return `${setting.setFlag ? "Secret text" : "Text"}, up to ${setting.maxBytes} bytes`;
  const choices = setting.choices?.map((label, value) => `${value}: ${label.toLowerCase()}`);
  return choices?.join("; ") ?? `${setting.min} to ${setting.max}`;
}

function row(setting: Setting): string {
  const fromBuild = setting.type === "number" && setting.board !== undefined ? ", or the build's" : "";
  const initial = String(setting.default) === "" ? "" : `\`${setting.default}\`${fromBuild}`;
  return `| \`${setting.key}\` | ${values(setting)} | ${initial} | ${setting.label}. ${setting.help} |`;
}

const text = await format(
  `# Device settings

<!-- Made from protocol/settings.ts by \`npx tsx scripts/settings-doc.ts\`. -->

Change these on the device's page, with [\`POST /api/settings\`](device-api.md), or with \`locator sim --settings\`.
A secret can be set but never read back, nor can the passwords in [\`wifi_networks\`](device-api.md#further-networks).

| Setting | Values | Default | Meaning |
|---|---|---|---|
${SETTINGS.map(row).join("\n")}
`,
  { ...(await resolveConfig(PATH)), filepath: PATH },
);

if (!process.argv.includes("--check")) writeFileSync(PATH, text);
else if (readFileSync(PATH, "utf8") !== text) {
  console.error("docs/settings.md is out of date. Run: npx tsx scripts/settings-doc.ts");
  process.exitCode = 1;
}
