import { Bytes } from "../../base/bytes";
import * as host from "../../generated/host";
import { noWaitWarning } from "../../generated/setting-limits";
import { Setting } from "../../generated/settings";
import { hasSetting, numberSetting } from "../../settings/store";

const line = Bytes.reserve(200);

/** A sentence about settings that are allowed but costly, or "". It needs no escaping. Settings must be loaded. */
export function settingsWarning(): string {
  return hasSetting(Setting.MQTT_URL_ALL) && numberSetting(Setting.MQTT_WAIT_CYCLES) < 2
    ? noWaitWarning()
    : "";
}

export function warnOnConsole(): void {
  if (settingsWarning().length) host.log(line.clear().text(settingsWarning()));
}
