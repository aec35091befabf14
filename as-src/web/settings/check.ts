import { Bytes } from "../../base/bytes";
import { putUnsigned } from "../../base/numbers";
import { Form, formOf, leastOf, mostOf } from "../../generated/setting-rules";
import { Setting } from "../../generated/settings";
import { Token } from "../../json/reader";
import { scaledNumber } from "../../json/reader-number";
import { beginFieldRefusal, body, endRefusalWith, refuseField } from "../reply";
import { unmetForm } from "./forms";

// Each check refuses the request itself, naming `field`, when a value breaks the rules of a setting.

const MILLION: i64 = 1000000;

function refuseRange(id: i32, field: string): void {
  putUnsigned(beginFieldRefusal(field).text("a whole number from "), leastOf(id));
  putUnsigned(body.text(" to "), mostOf(id)).text(".");
  endRefusalWith("field", field);
}

function refuseLength(id: i32, field: string): void {
  putUnsigned(beginFieldRefusal(field).text("text of at most "), mostOf(id)).text(" bytes.");
  endRefusalWith("field", field);
}

function checkedFlag(field: string, token: Token): i32 {
  if (token == Token.TRUE || token == Token.FALSE) return token == Token.TRUE ? 1 : 0;
  refuseField(field, "true or false");
  return -1;
}

/** The value of a number or a flag, or -1. */
export function checkedNumber(id: i32, field: string, token: Token, text: Bytes): i32 {
  if (formOf(id) == Form.FLAG) return checkedFlag(field, token);
  const millionths = token == Token.NUMBER ? scaledNumber(text, 6) : -1;
  const value = millionths / MILLION;
  if (millionths % MILLION == 0 && value >= leastOf(id) && value <= mostOf(id)) return <i32>value;
  refuseRange(id, field);
  return -1;
}

/** `null` passes as empty text. */
export function checkText(id: i32, field: string, token: Token, text: Bytes): bool {
  if ((token != Token.STRING && token != Token.NULL) || text.overflowed || text.length > mostOf(id)) {
    refuseLength(id, field);
    return false;
  }
  // An SSID is any bytes.
  const unmet = text.length && id != Setting.WIFI_SSID ? unmetForm(formOf(id), text) : "";
  if (unmet.length) refuseField(field, unmet);
  return !unmet.length;
}
