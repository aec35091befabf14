import { Bytes } from "../../base/bytes";
import { Status } from "../../generated/constants";
import { MaxBytes } from "../../generated/setting-limits";
import { emptyKeeps, Form, formOf, keyOf, LAST_SETTING, setFlagOf } from "../../generated/setting-rules";
import { Setting } from "../../generated/settings";
import { Token } from "../../json/reader";
import { putJsonString } from "../../json/writer";
import { furtherNetworks } from "../../settings/networks";
import {
  changeNumberSetting,
  changeSetting,
  numberSetting,
  readCa,
  readSetting,
  saveCa,
  settingsHash,
} from "../../settings/store";
import { endSessions, grantSession } from "../access/session";
import { memberName, readMembers } from "../json-body";
import { giveKeyToService } from "../locate/service";
import { hashPassword, passwordMatches } from "../password";
import { beginRefusal, body, endReply, replyWritten } from "../reply";
import { checkedNumber, checkText } from "./check";
import { isUtf8 } from "./forms";
import { acceptNetworks, newNetworks } from "./networks";
import { saveChanges } from "./save";
import { warnOnConsole } from "./warning";

// POST /api/settings. Changes gather in memory and reach flash only once the whole body has passed.

const value = Bytes.reserve(MaxBytes.LONGEST);
const newCa = Bytes.reserve(MaxBytes.MQTT_CA);
const newPassword = Bytes.reserve(MaxBytes.WEB_PASSWORD);
const old = Bytes.reserve(255);
let caGiven = false;
let keyGiven = false;
let passwordGiven = false;

function memberIs(name: string): bool {
  return name.length > 0 && memberName.is(name);
}

function refuseUnknown(): bool {
  beginRefusal("400 Bad Request").text('There is no setting of that name.","field":');
  putJsonString(body, memberName);
  body.text("}");
  endReply();
  return false;
}

function acceptNumber(id: i32, token: Token): bool {
  const number = checkedNumber(id, keyOf(id), token, value);
  if (number >= 0 && number != numberSetting(id)) changeNumberSetting(id, number);
  return number >= 0;
}

/** Whether the text is what GET gave, which has replacement characters for an SSID that is not UTF-8. */
function isEcho(id: i32): bool {
  if (setFlagOf(id).length) return false;
  return value.equals(readSetting(id, old)) || (!isUtf8(old) && value.find("\xef\xbf\xbd") >= 0);
}

function keepText(id: i32): void {
  if (id == Setting.MQTT_CA) {
    caGiven = true;
    newCa.clear().append(value);
  } else if (id == Setting.WEB_PASSWORD) {
    passwordGiven = true;
    newPassword.clear().append(value);
  } else {
    if (id == Setting.API_KEY) keyGiven = value.length > 0;
    changeSetting(id, value);
  }
}

function acceptText(id: i32, token: Token): bool {
  if (token == Token.STRING && (value.length ? isEcho(id) : emptyKeeps(id) != 0)) return true;
  if (!checkText(id, keyOf(id), token, value)) return false;
  keepText(id);
  return true;
}

function settingNamed(): i32 {
  for (let id = 1; id <= LAST_SETTING; id++) if (memberIs(keyOf(id)) || memberIs(setFlagOf(id))) return id;
  return 0;
}

function accept(token: Token): bool {
  const id = settingNamed();
  if (!id) return refuseUnknown();
  if (memberIs(setFlagOf(id))) return true;
  if (formOf(id) == Form.NETWORKS) return acceptNetworks(token, value);
  return formOf(id) == Form.NUMBER || formOf(id) == Form.FLAG
    ? acceptNumber(id, token)
    : acceptText(id, token);
}

/** Returns whether the password is another than before. */
function changePassword(): bool {
  readSetting(Setting.WEB_PASSWORD, old);
  if (newPassword.length ? passwordMatches(newPassword, old) : !old.length) return false;
  if (newPassword.length) hashPassword(newPassword, newPassword);
  changeSetting(Setting.WEB_PASSWORD, newPassword);
  return true;
}

/** The certificate is a record of its own, so it is put back if the rest cannot be saved. */
function save(hashBefore: u32): i32 {
  const oldCa = value;
  readCa(oldCa);
  const caChanged = caGiven && !newCa.equals(oldCa);
  let result: i32 = caChanged ? saveCa(newCa) : Status.OK;
  if (result >= 0) result = saveChanges(hashBefore, newNetworks);
  if (result < 0 && caChanged) saveCa(oldCa);
  return result;
}

function commit(hashBefore: u32): void {
  if (keyGiven) giveKeyToService();
  const passwordChanged = passwordGiven && changePassword();
  const result = save(hashBefore);
  if (passwordChanged && result >= 0) {
    endSessions();
    if (newPassword.length) grantSession();
  }
  if (result >= 0) warnOnConsole();
  replyWritten(result);
}

export function changeSettings(): void {
  const hashBefore = settingsHash();
  newNetworks.append(furtherNetworks);
  if (readMembers(value, accept)) commit(hashBefore);
}
