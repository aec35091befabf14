import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { fail } from "../base/fault";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { recall, retain, Retained } from "../base/retained";
import { Board, Status } from "../generated/constants";
import * as host from "../generated/host";
import { Block, BLOCK_SCANS, Scan } from "./block";
import { blockName, looseKey, NONE, survey } from "./keys";
import { keepOpenCopy, recallOpenCopy } from "./open-copy";

const VERSION: u32 = 1;
const RECORD = "log";

/** The record "log", as it is in flash. */
@unmanaged
class Header {
  version: u32;
  id: u32;
  /** Ids below this were never used, or were deleted. */
  floor: u32;
  /** 1 until ESP32_Locator's flash has been taken over. */
  takingOver: u32;
}

/** Where the log stands. Flash alone decides that; this copy spares most wakes a pass over the keys. */
@unmanaged
class Ring {
  id: u32;
  floor: u32;
  /** The first id that flash holds. */
  oldest: u32;
  /** The first id that is not packed. */
  open: u32;
  /** The id of the next scan. */
  next: u32;
  blocks: i32;
  /** False from the start of a change until it has succeeded, and while there is no finished log. */
  trusted: bool;
  exists: bool;
  takingOver: bool;
  takeoverTried: bool;
}

export const ring = reserve<Ring>();
/** The block and the scan last read. All of the log's code works on these two. */
export const block = Block.reserve();
export const scan = Scan.reserve();

const header = reserve<Header>();
const window = Bytes.reserve(0);

export function beginChange(): void {
  ring.trusted = false;
  retain(Retained.LOG, ring);
}

export function endChange(): void {
  ring.trusted = ring.exists && !ring.takingOver;
  retain(Retained.LOG, ring);
}

/** The first id that the log offers. A build may keep fewer scans than flash holds. */
export function firstId(): u32 {
  const most = <u32>host.board(Board.MAX_STORED_SCANS);
  return most && ring.next - ring.oldest > most ? ring.next - most : ring.oldest;
}

/** Loads the packed block that starts at an id. Returns a Status. */
export function loadBlock(first: u32): i32 {
  const result = readRecord(blockName(first), block.bytes);
  block.rewind(first);
  return min(result, 0);
}

/** Within a log, the same ids always have the same loose scans. */
function openState(): u32 {
  return ring.id + ring.next * 256 + ring.open;
}

/** For when `block` holds just the loose scans. */
export function keepOpenBlock(): void {
  keepOpenCopy(block.bytes, openState());
}

/** Loads the loose scans as the block that they will become. */
export function loadOpenBlock(): void {
  if (recallOpenCopy(block.bytes, openState())) return block.rewind(ring.open);
  block.begin(ring.open);
  for (let id = ring.open; id < ring.next; id++) {
    if (host.kvGet(looseKey(id), window.viewRoom(block.bytes)) < 0) return;
    block.bytes.length += window.length;
  }
  keepOpenBlock();
}

function readToEnd(): void {
  while (block.next(scan));
}

export function eraseLoose(from: u32, to: u32): void {
  for (let id = from; id < to; id++) host.kvErase(looseKey(id));
}

/** One past the last id of a packed block. If that can't be read, it is the most that it could be. */
function endOfBlock(first: u32): u32 {
  loadBlock(first);
  readToEnd();
  return block.damaged ? first + BLOCK_SCANS : block.nextId;
}

/** Finds the ends of the log, and finishes erasing what a power cut interrupted. */
function rebuild(): void {
  let keys = survey(NONE);
  while (keys.oldestBlock < ring.floor && eraseRecord(blockName(keys.oldestBlock)) >= 0) keys = survey(NONE);
  ring.blocks = keys.blocks;
  ring.open = keys.blocks ? max(endOfBlock(keys.before), ring.floor) : ring.floor;
  // With no block left, only the loose scans tell how far the ids have come.
  if (!keys.blocks && keys.looseEnd) ring.open = max(ring.open, keys.oldestLoose);
  ring.oldest = max(min(keys.oldestBlock, ring.open), ring.floor);
  ring.next = max(ring.open, keys.looseEnd);
  eraseLoose(keys.oldestLoose, min(ring.open, keys.looseEnd));
}

/** Fills `ring`. Returns OK, NOT_FOUND before the log is made, or UNMOUNTED; in both of those it is empty. */
export function mountLog(): i32 {
  if (recall(Retained.LOG, ring).trusted) return Status.OK;
  const result = readRecord(named(RECORD), window.cover(header));
  ring.exists = result != Status.NOT_FOUND && result != Status.UNMOUNTED;
  if (!ring.exists) return result;
  if (result < 0 || header.version != VERSION)
    fail("the log is unreadable or from newer firmware", min(result, 0));
  ring.id = header.id;
  ring.floor = header.floor;
  ring.takingOver = header.takingOver != 0;
  rebuild();
  endChange();
  return Status.OK;
}

/** Writes the log's header and mounts it again. Raising the floor deletes every scan below it at once. */
export function writeHeader(id: u32, floor: u32, takingOver: bool): i32 {
  header.version = VERSION;
  header.id = id;
  header.floor = floor;
  header.takingOver = <u32>takingOver;
  beginChange();
  const result = writeRecord(named(RECORD), window.cover(header));
  mountLog();
  return result;
}

/** Deletes every scan. Ids go on from where they were. Returns a Status. */
export function clearLog(): i32 {
  return ring.exists ? writeHeader(ring.id, ring.next, ring.takingOver) : Status.OK;
}
