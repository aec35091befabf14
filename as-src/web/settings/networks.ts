import { MAX_SSID_BYTES } from "../../base/access-point";
import { Bytes } from "../../base/bytes";
import { putUnsigned } from "../../base/numbers";
import { nextToken, Token } from "../../json/reader";
import {
  addNetwork,
  findNetwork,
  furtherNetworks,
  MAX_NETWORKS,
  MAX_PASSWORD_BYTES,
  NETWORKS_BYTES,
  readPassword,
} from "../../settings/networks";
import { decodeHex } from "../hex";
import { beginRefusal, body, endRefusalWith, refuseField } from "../reply";
import { isPlainText } from "./forms";

// Reads `wifi_networks` from a request. A function that returns text gives what is wrong with a network, or "".

const FIELD = "wifi_networks";
const LEAST_PASSWORD_BYTES = 8;

/** The record that the request asks for. */
export const newNetworks = Bytes.reserve(NETWORKS_BYTES);
const ssid = Bytes.reserve(MAX_SSID_BYTES);
const exactSsid = Bytes.reserve(MAX_SSID_BYTES);
const password = Bytes.reserve(MAX_PASSWORD_BYTES);
let passwordGiven = false;
let passwordExpected = false;

/** `null` passes as empty text. */
function nextIsText(): bool {
  const token = nextToken();
  return token == Token.STRING || token == Token.NULL;
}

function takeSsid(text: Bytes): string {
  if (!nextIsText()) return "has an ssid that is not text";
  ssid.clear().append(text);
  return "";
}

function takeHex(text: Bytes): string {
  return nextIsText() && decodeHex(text, exactSsid) ? "" : "needs an ssid_hex of at most 32 bytes in hex";
}

function takePassword(text: Bytes): string {
  passwordGiven = true;
  if (!nextIsText()) return "has a password that is not text";
  if (!isPlainText(text)) return "needs a password in UTF-8 without control characters";
  const fits = !password.clear().append(text).overflowed && text.length >= LEAST_PASSWORD_BYTES;
  return fits || !text.length ? "" : "needs a password of 8 to 64 bytes, or an empty one if it is open";
}

function takeFlag(): string {
  const token = nextToken();
  passwordExpected = token == Token.TRUE;
  return passwordExpected || token == Token.FALSE ? "" : "needs true or false for password_set";
}

function takeMember(text: Bytes): string {
  if (text.is("ssid")) return takeSsid(text);
  if (text.is("ssid_hex")) return takeHex(text);
  if (text.is("password")) return takePassword(text);
  // A misspelt password must not make an open network.
  return text.is("password_set") ? takeFlag() : "has a member other than ssid, ssid_hex and password";
}

function keepPassword(): string {
  const stored = findNetwork(furtherNetworks, ssid);
  if (stored) readPassword(stored, password);
  return passwordExpected && !password.length ? "needs its password: none is stored for that ssid" : "";
}

function finishNetwork(): string {
  if (exactSsid.length) ssid.clear().append(exactSsid);
  if (!ssid.length || ssid.overflowed) return "needs an ssid of 1 to 32 bytes";
  if (findNetwork(newNetworks, ssid)) return "has the same ssid as an earlier one";
  return passwordGiven ? "" : keepPassword();
}

function beginNetwork(): void {
  ssid.clear();
  exactSsid.clear();
  password.clear();
  passwordGiven = passwordExpected = false;
}

function readNetwork(number: i32, token: Token, text: Bytes): string {
  if (number == MAX_NETWORKS) return "is one too many: there is room for 7";
  if (token != Token.OBJECT) return "must be an object with an ssid and a password";
  beginNetwork();
  while (nextToken() == Token.KEY) {
    const wrong = takeMember(text);
    if (wrong.length) return wrong;
  }
  return finishNetwork();
}

function refuseNetwork(number: i32, wrong: string): bool {
  // Broken JSON is the cause then, and the reader of the body says so.
  if (nextToken() == Token.BROKEN) return true;
  putUnsigned(beginRefusal("400 Bad Request").text("Network "), number);
  body.text(" of ").text(FIELD).text(" ").text(wrong).text(".");
  endRefusalWith("field", FIELD);
  return false;
}

function readList(text: Bytes): bool {
  for (let number = 1, token = nextToken(); token != Token.END; number++, token = nextToken()) {
    const wrong = readNetwork(number, token, text);
    if (wrong.length) return refuseNetwork(number, wrong);
    addNetwork(newNetworks, ssid, password);
  }
  return true;
}

/** Fills `newNetworks`, or refuses the request. `text` is the JSON reader's. Networks must be loaded. */
export function acceptNetworks(token: Token, text: Bytes): bool {
  newNetworks.clear();
  if (token == Token.ARRAY) return readList(text);
  if (token != Token.NULL) refuseField(FIELD, "a list of networks");
  return token == Token.NULL;
}
