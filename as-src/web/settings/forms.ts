import { Bytes } from "../../base/bytes";
import { Form } from "../../generated/setting-rules";
import { putJsonString } from "../../json/writer";
import { Url } from "../../net/url";

// What the text of each Form must look like.

const url = Url.reserve();
const nowhere = Bytes.reserve(0);

export function isUtf8(text: Bytes): bool {
  return putJsonString(nowhere, text);
}

function isWithin(text: Bytes, lowest: i32, highest: i32): bool {
  for (let i = 0; i < text.length; i++) if (text.at(i) < lowest || text.at(i) > highest) return false;
  return true;
}

/** No control characters, which would break out of a header or a topic. */
export function isPlainText(text: Bytes): bool {
  return isWithin(text, 32, 255) && isUtf8(text);
}

function isAsciiWord(text: Bytes): bool {
  return isWithin(text, 33, 126);
}

function isMqttUrl(text: Bytes): bool {
  if (!url.parse(text) || !url.mqtt) return false;
  return url.rest.length > 1 && url.rest.hasAt(0, "/") && text.find("#") < 0 && text.find("+") < 0;
}

function isWebUrl(text: Bytes): bool {
  return isAsciiWord(text) && url.parse(text) && !url.mqtt && text.find("#") < 0;
}

function isEmail(text: Bytes): bool {
  const at = text.find("@");
  const dot = text.indexOf(46, at + 2);
  return at > 0 && dot < text.length - 1 && text.indexOf(64, at + 1) == text.length && text.find(" ") < 0;
}

function isPem(text: Bytes): bool {
  const begin = text.find("-----begin certificate-----");
  return begin >= 0 && text.find("-----end certificate-----") > begin && text.find("private key-----") < 0;
}

function unmetAddress(form: Form, text: Bytes): string {
  if (form == Form.MQTT_URL) return isMqttUrl(text) ? "" : "like mqtt[s]://host:port/topic, without + or #";
  if (form == Form.WEB_URL) return isWebUrl(text) ? "" : "like http[s]://host/path";
  if (form == Form.HTTP_URL) return isWebUrl(text) && !url.secure ? "" : "like http://host/path";
  return url.parseAuthority(text, 0, text.length, 1) ? "" : "a host or host:port";
}

/** What a text that is not empty should have been, or "" if it is that. */
export function unmetForm(form: Form, text: Bytes): string {
  if (form == Form.PEM) return isPem(text) ? "" : "a PEM certificate, without its key";
  if (!isPlainText(text)) return "UTF-8 without control characters";
  if (form == Form.ANY) return "";
  // WEP's short keys have five.
  if (form == Form.WIFI_KEY) return text.length >= 8 || text.length == 5 ? "" : "at least 8 characters";
  if (form == Form.EMAIL) return isEmail(text) ? "" : "an email address";
  return unmetAddress(form, text);
}
