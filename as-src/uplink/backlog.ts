import { Bytes } from "../base/bytes";
import { Setting } from "../generated/settings";
import { firstId, ring } from "../log/ring";
import { readSetting } from "../settings/store";
import { delivery, loadDelivery } from "./delivery";

const url = Bytes.reserve(255);

/**
 * Brings `delivery` up to date with the log and the settings, which must be loaded, and returns how many
 * scans wait. A new destination gets every scan. Deleted scans are not counted as lost.
 */
export function reckonBacklog(): u32 {
  loadDelivery();
  if (!readSetting(Setting.MQTT_URL_LOG, url).length) return 0;
  if (delivery.destination != url.hash()) {
    delivery.cursor = delivery.destination ? firstId() : 0;
    delivery.destination = url.hash();
  }
  const unsent = min(max(delivery.cursor, ring.floor), ring.next);
  delivery.cursor = max(unsent, firstId());
  delivery.lost += delivery.cursor - unsent;
  return ring.next - delivery.cursor;
}
