// AssemblyScript: the device's readers behind one `run()`. readers.ts is the other side. The Reader comes from
// `board`, arguments from `kv_get` and a stream from `net_recv`; each result is a `log` line.
import { Bytes } from "../../base/bytes";
import { putSigned, putUnsigned } from "../../base/numbers";
import * as host from "../../generated/host";
import { keepCookie, putCookies } from "../../http/cookies";
import { parseHttpDate } from "../../http/date";
import { putEncoded, readField } from "../../http/form-data";
import { headerName, nextHeader, readBodyByte, readStatus, replyError } from "../../http/reply";
import { beginRequest, endRequest } from "../../http/request";
import { resolve } from "../../http/resolve";
import { beginJson, nextToken, Token as Json } from "../../json/reader";
import { scaledNumber } from "../../json/reader-number";
import { readAck } from "../../mqtt/packets";
import { connect, readByte } from "../../net/connection";
import { Url } from "../../net/url";
import { portalEmail } from "../../open/attempt";
import { Action, exchange } from "../../portal/exchange";
import { attribute } from "../../portal/html/attributes";
import { Attribute, Tag } from "../../portal/html/names";
import { readHtml, tag, Token } from "../../portal/html/tokenizer";
import { decide } from "../../portal/page/decide";
import { bestAction, bestFields } from "../../portal/page/form";
import { endPage, takeToken } from "../../portal/page/reader";
import { address } from "../../portal/page/ways";
import { answerDns } from "../../web/dns";

const enum Reader {
  INPUTS,
  PAGE,
  REPLY,
  DATE,
  URL,
  COOKIES,
  FIELD,
  JSON,
  DNS,
  MQTT,
}

const first = Bytes.reserve(600);
const second = Bytes.reserve(600);
const out = Bytes.reserve(2048);
const nothing = Bytes.reserve(0);
const url = Url.reserve();

function nextArgument(into: Bytes): bool {
  return host.kvGet(nothing, into) >= 0;
}

function logNumber(value: i32): void {
  host.log(putSigned(out.clear(), value));
}

function readInputs(): void {
  for (let byte = readByte(); byte >= 0; byte = readByte()) {
    if (readHtml(byte) != Token.START || tag != Tag.INPUT) continue;
    host.log(attribute(Attribute.NAME));
    host.log(attribute(Attribute.VALUE));
  }
}

function readPage(): void {
  portalEmail.append(first);
  for (let byte = readByte(); byte >= 0; byte = readByte()) {
    const token = readHtml(byte);
    if (token) takeToken(token);
  }
  endPage();
  const action = decide();
  logNumber(action);
  logNumber(exchange.demand);
  if (action) host.log(action >= Action.GET_FORM ? bestAction() : address);
  if (action >= Action.GET_FORM) host.log(bestFields());
}

function readReply(): void {
  logNumber(readStatus());
  while (nextHeader(first)) host.log(out.clear().append(headerName).text(": ").append(first));
  out.clear();
  for (let byte = readBodyByte(); byte >= 0; byte = readBodyByte()) out.put(byte);
  host.log(out);
  logNumber(replyError());
}

function request(): void {
  beginRequest("GET", url);
  putCookies(url);
  endRequest().flush();
}

function followLink(): void {
  resolve(first, second);
  if (!url.parse(first) || url.mqtt) return;
  host.log(first);
  request();
}

/** Pairs of an address and a Set-Cookie header from it. Each address is requested first. */
function keepCookies(): void {
  do {
    url.parse(first);
    request();
    keepCookie(second, url);
  } while (nextArgument(first) && nextArgument(second));
}

function readJson(): void {
  beginJson(readByte, first);
  let token = nextToken();
  for (; token > Json.DONE; token = nextToken()) if (token == Json.NUMBER) scaledNumber(first, 7);
  logNumber(token);
}

function codeField(): void {
  host.log(putEncoded(out, first));
  host.log(readField(second, "key", out.clear()));
}

function readWith(reader: i32): void {
  if (reader == Reader.INPUTS) readInputs();
  else if (reader == Reader.PAGE) readPage();
  else if (reader == Reader.REPLY) readReply();
  else if (reader == Reader.DATE) host.log(putUnsigned(out, parseHttpDate(first)));
  else if (reader == Reader.URL) followLink();
  else if (reader == Reader.COOKIES) keepCookies();
  else if (reader == Reader.FIELD) codeField();
  else if (reader == Reader.JSON) readJson();
  else if (reader == Reader.MQTT) logNumber(readAck(first.at(0), readByte));
  else if (answerDns(first, second, out)) host.log(out);
}

export function run(): void {
  nextArgument(first);
  nextArgument(second);
  connect(url, nothing);
  readWith(host.board(0));
}
