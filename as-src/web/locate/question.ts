import { BSSID_BYTES, rssiOf } from "../../base/access-point";
import { Bytes } from "../../base/bytes";
import { putHex, putSigned, putUnsigned } from "../../base/numbers";
import { ApField } from "../../generated/constants";
import { MaxBytes } from "../../generated/setting-limits";
import { beginBody, beginRequest } from "../../http/request";
import { MAX_APS } from "../../log/block";
import { Url } from "../../net/url";
import { putKeyParameter } from "./key";
import { lookup, sightingAt } from "./lookup";
import { hasServiceKey, serviceUrl } from "./service";

const address = Bytes.reserve(MaxBytes.GEOLOCATE_URL + 5 + 3 * MaxBytes.API_KEY);
const url = Url.reserve();
const question = Bytes.reserve(96 + 72 * MAX_APS);

function putSighting(ap: Bytes): void {
  question.text('{"macAddress":"');
  for (let i = 0; i < BSSID_BYTES; i++) putHex(i ? question.text(":") : question, ap.at(i), 2, true);
  putSigned(question.text('","signalStrength":'), rssiOf(ap));
  if (ap.at(ApField.CHANNEL)) putUnsigned(question.text(',"channel":'), ap.at(ApField.CHANNEL));
  question.text("}");
}

/** Without `considerIp` and `fallbacks`, unknown networks would be placed where the device is now. */
function putQuestion(): void {
  question.text('{"considerIp":false,');
  if (!lookup.google) question.text('"fallbacks":{"ipf":false,"lacf":false},');
  question.text('"wifiAccessPoints":[');
  for (let i = 0; i < lookup.sightings; i++) {
    if (i) question.text(",");
    putSighting(sightingAt(i));
  }
  question.text("]}");
}

function putAddress(): void {
  const keyed = hasServiceKey();
  address.append(serviceUrl);
  if (!keyed || address.find("?key=") >= 0 || address.find("&key=") >= 0) return;
  putKeyParameter(address.text(address.find("?") < 0 ? "?" : "&"));
}

/** Sends `lookup` to the service. Errors stick to the connection. Settings must be loaded. */
export function askService(): void {
  putQuestion();
  putAddress();
  url.parse(address);
  beginRequest("POST", url);
  beginBody("application/json", question.length).append(question);
}
