import { handOver } from "../base/handover";
import { loadNetworks } from "../settings/networks";
import { loadSettings } from "../settings/store";
import { methodIs } from "../web/request";
import { changeSettings } from "../web/settings/change";
import { showSettings } from "../web/settings/show";

/** GET and POST /api/settings. */
export function run(): void {
  loadSettings();
  loadNetworks();
  if (methodIs("post")) changeSettings();
  else showSettings();
  handOver("web");
}
