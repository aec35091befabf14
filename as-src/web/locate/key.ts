import { Bytes, lowerCase } from "../../base/bytes";
import { putHex } from "../../base/numbers";
import { MaxBytes } from "../../generated/setting-limits";
import { Setting } from "../../generated/settings";
import { readSetting } from "../../settings/store";

const key = Bytes.reserve(MaxBytes.API_KEY);

/** Letters, digits, `-`, `.` and `_`. */
function isUnreserved(byte: i32): bool {
  return <u32>(lowerCase(byte) - 97) < 26 || <u32>(byte - 48) < 10 || byte == 45 || byte == 46 || byte == 95;
}

/** The API key as a parameter of a URL. It needs no escaping in JSON either. */
export function putKeyParameter(out: Bytes): Bytes {
  readSetting(Setting.API_KEY, key);
  out.text("key=");
  for (let i = 0; i < key.length; i++) {
    if (isUnreserved(key.at(i))) out.put(key.at(i));
    else putHex(out.text("%"), key.at(i), 2, true);
  }
  return out;
}
