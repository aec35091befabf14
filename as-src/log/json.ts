import { BSSID_BYTES, rssiOf, ssidOf } from "../base/access-point";
import { Bytes, literalAt } from "../base/bytes";
import { putFixed, putSigned, putUnsigned } from "../base/numbers";
import { ApField, authName } from "../generated/constants";
import { putJsonBool, putJsonSsid } from "../json/writer";
import { nextScan, scanAp, seekScan } from "./read";
import { scan } from "./ring";

const COLON = 58;
const bssid = Bytes.reserve(3 * BSSID_BYTES);

/** The BSSID of an ApField record, without quotes. */
export function putBssid(out: Bytes, ap: Bytes): Bytes {
  const digits = "0123456789ABCDEF";
  for (let i = 0, to = bssid.start; i < BSSID_BYTES; i++, to += 3) {
    const byte = <i32>load<u8>(ap.start + i);
    store<u8>(to, literalAt(digits, byte >> 4));
    store<u8>(to, literalAt(digits, byte & 15), 1);
    store<u8>(to, COLON, 2);
  }
  bssid.length = bssid.capacity - 1;
  return out.append(bssid);
}

function putRadio(out: Bytes, ap: Bytes): Bytes {
  putSigned(out.text('","rssi":'), rssiOf(ap));
  return putUnsigned(out.text(',"channel":'), ap.at(ApField.CHANNEL));
}

/** An ApField record as an object. */
export function putApJson(out: Bytes, ap: Bytes): Bytes {
  putJsonSsid(out.text("{"), ssidOf(ap));
  putRadio(putBssid(out.text(',"bssid":"'), ap), ap);
  return out
    .text(',"auth":"')
    .text(authName(ap.at(ApField.AUTH)))
    .text('"}');
}

/** The members of `scan` from `id` to `moving`. */
export function putScanHead(out: Bytes): Bytes {
  putUnsigned(out.text('"id":'), scan.id).text(',"timestamp":');
  if (scan.undated) out.text('0,"time_valid":false');
  else putUnsigned(out, scan.time);
  return putJsonBool(out.text(',"moving":'), scan.moving);
}

/** The members `lat`, `lng` and `accuracy` of `scan`. */
export function putCoordinates(out: Bytes): Bytes {
  putFixed(out.text('"lat":'), scan.lat, 7);
  putFixed(out.text(',"lng":'), scan.lng, 7);
  return putFixed(out.text(',"accuracy":'), scan.accuracyMm, 3);
}

export function putScanJson(out: Bytes): Bytes {
  putScanHead(out.text("{")).text(',"aps":[');
  for (let i = 0; i < scan.count; i++) putApJson(i ? out.text(",") : out, scanAp(i));
  out.text("]");
  if (scan.located) putCoordinates(out.text(',"location":{')).text("}");
  if (scan.located && scan.google) out.text(',"location_source":"google"');
  return out.text("}");
}

/** Every scan from an id on, as an array. It stops early once `gone` says that nobody is listening. */
export function putScansJson(out: Bytes, from: u32, gone: () => bool): Bytes {
  out.text("[");
  seekScan(from);
  for (let first = true; !gone() && nextScan(); first = false) putScanJson(first ? out : out.text(","));
  return out.text("]");
}
