import { MAX_PACKET_BYTES } from "../base/limits.ts";

/** The first packet comes before any login. */
const MAX_CONNECT_BYTES = 64 * 1024;

/**
 * Follows the framing of one connection, because mqtt-packet would buffer a packet of up to 256 MB.
 * The result takes each chunk, and gives the limit that a packet's header has exceeded, if any.
 */
export function packetLimit(): (chunk: Uint8Array) => number | undefined {
  let limit = MAX_CONNECT_BYTES;
  let skip = 1;
  let length = 0;
  let lengthBytes = 0;
  return (chunk) => {
    let at = skip;
    while (at < chunk.length) {
      const byte = chunk[at++] ?? 0;
      length += (byte & 0x7f) * 128 ** lengthBytes++;
      if (length > limit) return limit;
      if (byte & 0x80) continue;
      // Past the body, and past the type byte of the next packet.
      at += length + 1;
      length = lengthBytes = 0;
      limit = MAX_PACKET_BYTES;
    }
    skip = at - chunk.length;
    return undefined;
  };
}
