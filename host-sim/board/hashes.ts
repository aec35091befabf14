import { createHash, pbkdf2Sync } from "node:crypto";
import { Hash, Status } from "../../protocol/host-calls.ts";
import { Duration } from "../energy/model.ts";
import { fill, type Calls, type Context } from "./context.ts";

const BLOCK_BYTES = 64;
/** HMAC hashes two blocks, and two more for a key that it does not keep prepared. */
const BLOCKS_PER_ITERATION = 4;
const HASHES = new Map<number, { name: string; bytes: number }>([
  [Hash.SHA1, { name: "sha1", bytes: 20 }],
  [Hash.SHA256, { name: "sha256", bytes: 32 }],
]);

/** Host calls for the hashes that the chip has. */
export function hashCalls({ time }: Context): Calls<"sha256" | "pbkdf2"> {
  return {
    sha256(bytes, room) {
      time.pass(Math.ceil((bytes.length + 9) / BLOCK_BYTES) * Duration.HASH_BLOCK);
      return fill(room, createHash("sha256").update(bytes).digest());
    },
    pbkdf2(kind, password, salt, iterations, room) {
      const hash = HASHES.get(kind);
      if (!hash || iterations < 1 || room.length === 0) return Status.INVALID;
      time.pass(
        Math.ceil(room.length / hash.bytes) * iterations * BLOCKS_PER_ITERATION * Duration.HASH_BLOCK,
      );
      return fill(room, pbkdf2Sync(password, salt, iterations, room.length, hash.name));
    },
  };
}
