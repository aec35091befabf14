/** The messages that describe a device to Home Assistant, one for each component, which every version reads. */
import type { DeviceName } from "../../core/base/names.ts";
import type { HomeAssistantConfig } from "./config.ts";
import { availabilityTopic, nodeId, stateTopic, triggerTopic, zoneId } from "./topics.ts";

/** All that the messages depend on. */
interface Description extends DeviceName {
  zones: string[];
  hasVoltage: boolean;
}

export interface Origin {
  version: string;
  /** Of the companion's page. */
  url?: string;
}

const PRODUCT = "WiFi Locator";
const MEASURED = { state_class: "measurement", entity_category: "diagnostic" };
const BINARY_SENSORS = {
  moving: { name: "Moving", device_class: "moving" },
  overdue: { name: "Overdue", device_class: "problem" },
};
const SENSORS = {
  last_seen: { name: "Last seen", device_class: "timestamp", entity_category: "diagnostic" },
  battery: { name: "Battery", device_class: "battery", unit_of_measurement: "%", ...MEASURED },
  backlog: { name: "Backlog", unit_of_measurement: "scans", icon: "mdi:tray-full", ...MEASURED },
};
const VOLTAGE = { name: "Voltage", device_class: "voltage", unit_of_measurement: "V", ...MEASURED };

export function discoveryMessages(
  config: HomeAssistantConfig,
  origin: Origin,
  about: Description,
): Map<string, string> {
  const node = nodeId(about);
  const common = {
    device: {
      identifiers: [node],
      name: `${about.user} ${about.device}`,
      manufacturer: PRODUCT,
      configuration_url: origin.url,
    },
    origin: { name: PRODUCT, sw_version: origin.version },
    qos: 1,
  };
  const messages = new Map<string, string>();
  const add = (component: string, id: string, fields: object): void =>
    void messages.set(
      `${config.discoveryPrefix}/${component}/${node}/${id}/config`,
      JSON.stringify({ ...fields, ...common }),
    );
  const entity = (component: string, id: string, fields: object): void =>
    add(component, id, {
      ...fields,
      unique_id: `${node}_${id}`,
      availability_topic: availabilityTopic(config),
    });
  const sensor = (component: string, id: string, fields: object): void =>
    entity(component, id, { ...fields, state_topic: stateTopic(config, about, id) });
  const trigger = (id: string, type: string, subtype: string): void => {
    const topic = triggerTopic(config, about, id);
    add("device_automation", `${id}_${type}`, {
      automation_type: "trigger",
      topic,
      payload: type,
      type,
      subtype,
    });
  };

  // No state topic: Home Assistant then picks among its own zones, and counts the device in them.
  const position = stateTopic(config, about, "position");
  entity("device_tracker", "position", { name: null, source_type: "gps", json_attributes_topic: position });
  for (const [id, fields] of Object.entries(BINARY_SENSORS)) sensor("binary_sensor", id, fields);
  for (const [id, fields] of Object.entries(SENSORS)) sensor("sensor", id, fields);
  if (about.hasVoltage) sensor("sensor", "voltage", VOLTAGE);
  trigger("moving", "started_moving", "device");
  for (const zone of about.zones) {
    sensor("binary_sensor", zoneId(zone), { name: `In ${zone}`, icon: "mdi:map-marker-radius" });
    for (const type of ["enter", "leave"]) trigger(zoneId(zone), type, zone);
  }
  return messages;
}
