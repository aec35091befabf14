import { NO_WAIT_WARNING, SETTINGS } from "../../protocol/settings.ts";
import { furtherNetworksOf, OpenWifi, withLabels, type SettingValues } from "./api.ts";

const BROKER_KEYS = SETTINGS.flatMap((setting) =>
  setting.type === "text" && setting.form === "mqtt-url" ? setting.key : [],
);

/** A warning where these settings would let anyone in radio range read the broker's credentials. */
export function exposureWarning(values: SettingValues): string | undefined {
  const password = "mqtt_password" in values ? values.mqtt_password : values.mqtt_password_set;
  const plain = BROKER_KEYS.some((key) => /^mqtt:/i.test(String(values[key])));
  const openHome = values.wifi_ssid && !values.wifi_password_set;
  const openFurther = furtherNetworksOf(values).some((network) => !network.password_set);
  const open = values.open_wifi_mode === OpenWifi.SEND || openHome || openFurther;
  if (!(values.mqtt_username || password) || !plain || !open) return undefined;
  return "The broker's user and password would cross open networks without TLS, where anyone nearby can read them. Use an mqtts:// address.";
}

/** What the device's status would warn of, were these settings saved. */
export function noWaitWarning(values: SettingValues): string | undefined {
  return values.mqtt_url_all && Number(values.mqtt_wait_cycles) < 2 ? withLabels(NO_WAIT_WARNING) : undefined;
}
