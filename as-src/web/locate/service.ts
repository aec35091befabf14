import { Bytes, lowerCase } from "../../base/bytes";
import { MaxBytes } from "../../generated/setting-limits";
import { defaultText, Setting } from "../../generated/settings";
import { Url } from "../../net/url";
import { changeNumberSetting, hasSetting, numberSetting, readSetting } from "../../settings/store";

// The location service, and whose the API key is. A key goes only to the server that `geolocate_url` named
// when it was saved, so that trying another service does not hand it a Google key. Settings must be loaded.

/** Stored beside the settings: a hash of that server's host. Without it, the key is Google's. */
const KEY_OWNER = 200;

export const serviceUrl = Bytes.reserve(MaxBytes.GEOLOCATE_URL);
const parsed = Url.reserve();

/** Leaves the host in lower case. */
function hostHash(): i32 {
  parsed.parse(serviceUrl);
  for (let i = 0; i < parsed.host.length; i++) parsed.host.set(i, lowerCase(parsed.host.at(i)));
  return parsed.host.hash();
}

function google(): i32 {
  serviceUrl.clear().text(defaultText(Setting.GEOLOCATE_URL));
  return hostHash();
}

/** Also fills `serviceUrl`. */
function service(): i32 {
  readSetting(Setting.GEOLOCATE_URL, serviceUrl);
  return hostHash();
}

function keyOwner(): i32 {
  return hasSetting(KEY_OWNER) ? numberSetting(KEY_OWNER) : google();
}

export function serviceIsGoogle(): bool {
  return google() == service();
}

export function hasGoogleKey(): bool {
  return hasSetting(Setting.API_KEY) && keyOwner() == google();
}

/** Leaves the service's address in `serviceUrl`. */
export function hasServiceKey(): bool {
  return keyOwner() == service() && hasSetting(Setting.API_KEY);
}

export function giveKeyToService(): void {
  changeNumberSetting(KEY_OWNER, service());
}
