import { Bytes } from "../../base/bytes";
import { Status } from "../../generated/constants";
import { furtherNetworks, saveNetworks } from "../../settings/networks";
import { loadSettings, saveSettings, settingsHash } from "../../settings/store";

/** A write that reports failure may have landed, so flash has the last word. */
function saveAndCheck(): i32 {
  const wanted = settingsHash();
  const result = saveSettings();
  if (result >= 0) return result;
  loadSettings();
  return settingsHash() == wanted ? Status.OK : result;
}

/**
 * Saves what has changed of the settings and the further networks, and returns a Status. The networks are a
 * record of their own, so they are put back if the settings cannot be saved.
 */
export function saveChanges(hashBefore: u32, networks: Bytes): i32 {
  const networksChanged = !networks.equals(furtherNetworks);
  let result: i32 = networksChanged ? saveNetworks(networks) : Status.OK;
  if (result >= 0 && settingsHash() != hashBefore) result = saveAndCheck();
  if (result < 0 && networksChanged) saveNetworks(furtherNetworks);
  return result;
}
