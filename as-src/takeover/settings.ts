import { Bytes } from "../base/bytes";
import { LegacyType, Status } from "../generated/constants";
import { Setting } from "../generated/settings";
import { block, loadBlocklist, saveBlocklist } from "../open/blocklist";
import { Reason } from "../open/reason";
import {
  changeNumberSetting,
  changeSetting,
  hasSetting,
  loadSettings,
  saveSettings,
  settingsHash,
} from "../settings/store";
import { hashPassword } from "../web/password";
import { legacyKey, legacyNumber, legacyText, numberedKey } from "./legacy";

// A setting that has been made here already wins, so these steps can be repeated.

const BLOCKLIST_SLOTS = 10;

const value = Bytes.reserve(256);

function takeText(id: i32, name: string, maxBytes: i32): void {
  if (hasSetting(id) || !legacyText(legacyKey(name), value) || value.length > maxBytes) return;
  changeSetting(id, id == Setting.WEB_PASSWORD ? hashPassword(value, value) : value);
}

function takeNumber(id: i32, type: i32, name: string, least: i32, most: i32): void {
  const number = legacyNumber(type, name);
  if (!hasSetting(id) && number >= least && number <= most) changeNumberSetting(id, number);
}

function takeAccess(): void {
  takeText(Setting.WIFI_SSID, "wifi_ssid", 32);
  takeText(Setting.WIFI_PASSWORD, "wifi_pass", 64);
  takeText(Setting.API_KEY, "api_key", 128);
  takeText(Setting.WEB_PASSWORD, "web_pass", 128);
}

function takeMqtt(): void {
  takeText(Setting.MQTT_URL_LAST, "mqtt_url_l", 255);
  takeText(Setting.MQTT_URL_ALL, "mqtt_url_a", 255);
  takeText(Setting.MQTT_CLIENT_ID, "mqtt_cid", 128);
  takeText(Setting.MQTT_USERNAME, "mqtt_user", 128);
  takeText(Setting.MQTT_PASSWORD, "mqtt_pass", 128);
}

function takeNumbers(): void {
  takeNumber(Setting.SCAN_INTERVAL, LegacyType.U16, "scan_ivl", 10, 3600);
  takeNumber(Setting.MQTT_WAIT_CYCLES, LegacyType.U16, "mqtt_wait", 0, 65535);
  takeNumber(Setting.BOOT_MODE, LegacyType.U8, "boot_mode", 0, 1);
  takeNumber(Setting.OPEN_WIFI_MODE, LegacyType.U8, "ow_mode", 0, 2);
}

/** Returns a Status. */
export function takeOverSettings(): i32 {
  loadSettings();
  const before = settingsHash();
  takeAccess();
  takeMqtt();
  takeNumbers();
  return settingsHash() == before ? Status.OK : saveSettings();
}

/** Returns a Status. */
export function takeOverBlocklist(): i32 {
  const count = min(legacyNumber(LegacyType.U8, "bl_count"), BLOCKLIST_SLOTS);
  const oldest = max(legacyNumber(LegacyType.U8, "bl_head"), 0);
  if (count <= 0) return Status.OK;
  loadBlocklist();
  for (let i = 0; i < count; i++) {
    const key = numberedKey("bl", (oldest + i) % BLOCKLIST_SLOTS, 1);
    if (legacyText(key, value) && value.length <= 32) block(value, Reason.IMPORTED);
  }
  return saveBlocklist();
}
