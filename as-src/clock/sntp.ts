import { Bytes } from "../base/bytes";
import { Transport } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { Url } from "../net/url";
import { readSetting } from "../settings/store";

const PACKET_BYTES = 48;
const CLIENT_V4 = 0x23;
const ORIGIN_AT = 24;
const TRANSMIT_AT = 40;
const SECONDS_1900_TO_1970: u32 = 2208988800;
const LOOKUP_MS = 3000;
const REPLY_MS = 1000;
const TRIES = 2;

const server = Bytes.reserve(72);
const address = Url.reserve();
const packet = Bytes.reserve(PACKET_BYTES);
const nonce = Bytes.reserve(8);
const noCa = Bytes.reserve(0);

/** A reply from a synchronised server to our own request; not a "kiss of death". */
function replyIsGood(): bool {
  const first = packet.at(0);
  if (packet.length < PACKET_BYTES || (first & 7) != 4 || first >> 6 == 3) return false;
  return <u32>(packet.at(1) - 1) < 15 && packet.matches(ORIGIN_AT, nonce, 0, 8);
}

function replyMs(): i64 {
  // The subtraction wraps, which carries it past 2036.
  const seconds = bswap<u32>(packet.u32At(TRANSMIT_AT)) - SECONDS_1900_TO_1970;
  return <i64>seconds * 1000 + ((<i64>bswap<u32>(packet.u32At(TRANSMIT_AT + 4)) * 1000) >> 32);
}

function ask(socket: i32): i64 {
  packet.clear().put(CLIENT_V4);
  while (packet.length < TRANSMIT_AT) packet.put(0);
  host.randomFill(nonce);
  const sentAt = host.uptimeMs();
  if (host.netSend(socket, packet.append(nonce), REPLY_MS) < 0) return 0;
  host.netRecv(socket, packet, REPLY_MS);
  return replyIsGood() ? replyMs() + (host.uptimeMs() - sentAt) / 2 : 0;
}

/** Unix milliseconds from `ntp_server`, or 0. Settings must be loaded. */
export function fetchSntpTime(): i64 {
  if (!address.parseAuthority(readSetting(Setting.NTP_SERVER, server), 0, server.length, 123)) return 0;
  const socket = host.netOpen(Transport.UDP, address.host, address.port, noCa, LOOKUP_MS);
  if (socket < 0) return 0;
  let time: i64 = 0;
  for (let i = 0; i < TRIES && !time; i++) time = ask(socket);
  host.netClose(socket);
  return time;
}
