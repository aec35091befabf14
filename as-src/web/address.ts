import { Bytes } from "../base/bytes";
import { putUnsigned } from "../base/numbers";
import { Board } from "../generated/constants";
import * as host from "../generated/host";

export const SOFT_AP_SSID = "ESP32_Locator";

const address = Bytes.reserve(4);

export function isJoined(): bool {
  return host.wifiAddress(address) > 0;
}

/** The four bytes of the address at which clients reach the device. Valid until the next call here. */
export function ownAddress(): Bytes {
  return isJoined() ? address : address.clear().putU32(host.board(Board.AP_ADDRESS));
}

export function putOwnAddress(out: Bytes): Bytes {
  ownAddress();
  for (let i = 0; i < 4; i++) putUnsigned(i ? out.text(".") : out, address.at(i));
  return out;
}

export function putPageUrl(out: Bytes): Bytes {
  const port = host.board(Board.HTTP_PORT);
  putOwnAddress(out.text("http://"));
  if (port != 80) putUnsigned(out.text(":"), port);
  return out.text("/");
}
