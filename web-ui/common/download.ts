import { localIso } from "./format.ts";

/** ESP32_Locator's name for an export, so that scripts written for it find ours. */
export function exportName(extension: string): string {
  return `LocatorScan_${localIso(new Date()).replace("T", "_").replaceAll(":", "")}.${extension}`;
}

export function download(name: string, content: BlobPart): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
