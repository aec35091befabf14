import { reserve } from "../base/arena";
import { Bytes, lowerCase } from "../base/bytes";
import { parseUnsigned } from "../base/numbers";

const COLON = 58;

function isHostByte(byte: i32): bool {
  const letter = <u32>(lowerCase(byte) - 97) < 26;
  return letter || <u32>(byte - 48) < 10 || byte == 45 || byte == 46 || byte == 95;
}

/** One of `/`, `?` and `#`. */
function endsAuthority(byte: i32): bool {
  return byte == 47 || byte == 63 || byte == 35;
}

/** An http, https, mqtt or mqtts address, as views of its text. It has no user part and no IPv6 literal. */
@unmanaged
export class Url {
  host: Bytes;
  /** All that follows the port: path, query and fragment. It may be empty. */
  rest: Bytes;
  port: i32;
  secure: bool;
  mqtt: bool;

  static reserve(): Url {
    const url = reserve<Url>();
    url.host = Bytes.reserve(0);
    url.rest = Bytes.reserve(0);
    return url;
  }

  parse(text: Bytes): bool {
    this.mqtt = text.hasAt(0, "mqtt");
    this.secure = text.hasAt(4, "s");
    const from = this.secure ? 8 : 7;
    if (!(this.mqtt || text.hasAt(0, "http")) || !text.hasAt(from - 3, "://")) return false;
    let to = from;
    while (to < text.length && !endsAuthority(text.at(to))) to++;
    this.rest.view(text, to, text.length);
    return this.parseAuthority(text, from, to, this.defaultPort());
  }

  defaultPort(): i32 {
    if (this.mqtt) return this.secure ? 8883 : 1883;
    return this.secure ? 443 : 80;
  }

  /** Reads `host` or `host:port`. */
  parseAuthority(text: Bytes, from: i32, to: i32, defaultPort: i32): bool {
    let end = from;
    while (end < to && isHostByte(text.at(end))) end++;
    this.host.view(text, from, end);
    this.port = defaultPort;
    if (end < to) this.port = text.at(end) == COLON ? <i32>parseUnsigned(text, end + 1, to, 10) : 0;
    return end > from && this.port > 0 && this.port < 65536;
  }

  sameServer(other: Url): bool {
    return this.port == other.port && this.secure == other.secure && this.host.equals(other.host);
  }
}
