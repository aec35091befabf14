import { Bytes } from "../../base/bytes";
import { exchange, TARGET_BYTES } from "../exchange";
import { Appeal } from "./appeal";

/** The ways on from a page, from the last resort up. A form adds its Appeal to FORM. */
export const enum Rank {
  NONE,
  UNKNOWN_LINK,
  FRAME,
  NESTED_SCRIPT,
  PLAIN_LINK,
  UNKNOWN_FORM,
  /** "Free" and "guest" are also in links to other things. */
  LIKELY_LINK,
  ONWARD_LINK,
  REFRESH,
  SCRIPT,
  PLAIN_FORM,
  ACCEPT_LINK,
  FORM,
}

/** The best way that is not a form. The room after it is lent to the link or button being read. */
export const address = Bytes.reserve(TARGET_BYTES + 1024);
export let addressRank: i32 = Rank.NONE;
export let unknownLinks = 0;

export function noteDemand(reason: i32): void {
  exchange.demand = max(exchange.demand, reason);
}

/** Of equals the first stays. Returns whether this one is the best so far. */
export function offerAddress(target: Bytes, rank: i32): bool {
  if (rank == Rank.UNKNOWN_LINK) unknownLinks++;
  if (rank <= addressRank || !target.length || target.length > TARGET_BYTES) return false;
  address.clear().append(target);
  addressRank = rank;
  return true;
}

export function linkRank(appeal: i32): Rank {
  if (appeal >= Appeal.ACCEPTS) return Rank.ACCEPT_LINK;
  if (appeal >= Appeal.ONWARD) return appeal == Appeal.ONWARD ? Rank.ONWARD_LINK : Rank.LIKELY_LINK;
  return appeal == Appeal.PLAIN ? Rank.PLAIN_LINK : appeal ? Rank.UNKNOWN_LINK : Rank.NONE;
}

export function formRank(appeal: i32): Rank {
  return appeal > Appeal.PLAIN
    ? Rank.FORM + appeal
    : appeal == Appeal.PLAIN
      ? Rank.PLAIN_FORM
      : Rank.UNKNOWN_FORM;
}
