import { Board } from "../generated/constants";
import * as host from "../generated/host";
import { HEADROOM, MAX_BLOCKS } from "../log/pack";
import { firstId, ring } from "../log/ring";

/** 127 pages of 126 entries. */
const NVS_ENTRIES = 16002;

/** How near the mounted log is to the first of the limits at which it evicts its oldest scans. */
export function usedPercent(): i32 {
  const ids = ring.next - firstId();
  if (!ids) return 0;
  if (firstId() > ring.floor) return 100;
  const most = host.board(Board.MAX_STORED_SCANS);
  const ofFlash = (100 * (NVS_ENTRIES - host.kvFree())) / (NVS_ENTRIES - HEADROOM);
  return min(max(max(ofFlash, (100 * ring.blocks) / MAX_BLOCKS), most ? (100 * <i32>ids) / most : 0), 100);
}
