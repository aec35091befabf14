import { Meaning } from "./words";

/** How much a button or a link looks like the way in. */
export const enum Appeal {
  NEVER,
  UNKNOWN,
  PLAIN,
  ONWARD,
  /** Says "free" or "guest", or is named for accepting. */
  LIKELY,
  ACCEPTS,
  FREE_ENTRY,
}

const UNWANTED = Meaning.MARKETING | Meaning.SECRET | Meaning.PAY;
/** "No thanks, just connect" declines something other than the network. */
const PASSES_BY = Meaning.WITHOUT | Meaning.ONWARD;

export function costs(meaning: i32): bool {
  return (meaning & Meaning.PRICE) != 0 || (meaning & (Meaning.PAY | Meaning.FREE)) == Meaning.PAY;
}

function isRuledOut(label: i32): bool {
  if (label & (Meaning.COOKIES | Meaning.PRICE)) return true;
  if (label & Meaning.DECLINE && (label & PASSES_BY) != PASSES_BY) return true;
  if (label & Meaning.WITHOUT) return (label & Meaning.ACCEPT) != 0;
  return (label & (Meaning.MARKETING | Meaning.SECRET)) != 0 || costs(label);
}

/** `label` is the meaning of what a guest reads, and `hints` that of names and addresses. */
export function appealOf(label: i32, hints: i32): Appeal {
  if (isRuledOut(label)) return Appeal.NEVER;
  const open = label & (Meaning.FREE | Meaning.GUEST);
  const onward = label & (Meaning.ONWARD | Meaning.YES);
  if (label & Meaning.ACCEPT) return open ? Appeal.FREE_ENTRY : Appeal.ACCEPTS;
  if (label & (Meaning.TERMS | Meaning.ASIDE)) return onward ? Appeal.UNKNOWN : Appeal.NEVER;
  if (open) return onward ? Appeal.FREE_ENTRY : Appeal.LIKELY;
  if (hints & (UNWANTED | Meaning.DECLINE | Meaning.ASIDE)) return onward ? Appeal.UNKNOWN : Appeal.NEVER;
  if (hints & Meaning.ACCEPT) return onward ? Appeal.ACCEPTS : Appeal.LIKELY;
  if (onward) return Appeal.ONWARD;
  return (label | hints) & (Meaning.PLAIN | Meaning.ONWARD | Meaning.FREE) ? Appeal.PLAIN : Appeal.UNKNOWN;
}
