import { Bytes } from "../../base/bytes";
import { putUnsigned } from "../../base/numbers";
import { Status } from "../../generated/constants";
import { Form, formOf, keyOf, LAST_SETTING, setFlagOf } from "../../generated/setting-rules";
import { Setting } from "../../generated/settings";
import { putJsonBool, putJsonSsid, putJsonString } from "../../json/writer";
import { readPassword, readSsid } from "../../settings/networks";
import { hasSetting, numberSetting, readCa, readSetting } from "../../settings/store";
import { beginJsonReply, body, endReply } from "../reply";

const text = Bytes.reserve(255);

function isSet(id: i32): bool {
  if (id != Setting.MQTT_CA) return hasSetting(id);
  const result = readCa(text);
  return result > 0 || result == Status.TOO_BIG;
}

function putNetworks(): void {
  body.text("[");
  for (let network = 1; readSsid(network, text).length; network++) {
    putJsonSsid(body.text(network > 1 ? ",{" : "{"), text);
    putJsonBool(body.text(',"password_set":'), readPassword(network, text).length > 0).text("}");
  }
  body.text("]");
}

function putValue(id: i32): void {
  if (setFlagOf(id).length) putJsonBool(body, isSet(id));
  else if (formOf(id) == Form.NUMBER) putUnsigned(body, numberSetting(id));
  else if (formOf(id) == Form.FLAG) putJsonBool(body, numberSetting(id) != 0);
  else if (formOf(id) == Form.NETWORKS) putNetworks();
  else putJsonString(body, readSetting(id, text));
}

function putName(id: i32): void {
  body
    .text('"')
    .text(setFlagOf(id).length ? setFlagOf(id) : keyOf(id))
    .text('":');
}

/** GET /api/settings. A secret shows only as whether it is set. */
export function showSettings(): void {
  beginJsonReply();
  let separator = "{";
  for (let id = 1; id <= LAST_SETTING; id++) {
    if (!keyOf(id).length) continue;
    body.text(separator);
    separator = ",";
    putName(id);
    putValue(id);
  }
  body.text("}");
  endReply();
}
