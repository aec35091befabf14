import { Bytes } from "../../base/bytes";
import { exchange } from "../exchange";
import { Control, control, controlCount, Kind } from "./controls";
import { meaningOf } from "./meaning";
import { Meaning } from "./words";

// Works out which text belongs to which control, and what the rest of the page says.

/** Bounds the time spent on text that labels nothing, from one control to the next. */
const MAX_LOOSE_RUNS = 1000;
/** A longer line is prose, such as the terms, whose mention of a fee or a ban says nothing about this visit. */
const SHORT_LINE_BYTES = 200;

/** Text since the last tag that matters. */
const run = Bytes.reserve(300);
let looseRuns = 0;
let lineBytes = 0;
/** The meaning of the current line since its last control, and of the line above. */
export let line = 0;
let above = 0;
/** The meaning of the text in the open link, button or option; -1 outside one. */
let inner = -1;
/** The meaning of the open or the last label element, and the hash of the id that it is for. */
let label = 0;
let labelFor: u32 = 0;
let inLabel = false;
let labelledFrom = 0;
/** A box or a radio button that the coming text may describe. */
let waiting: Control | null = null;

/** Whether the page offers access for a price, whether it says "free", and whether the price came later. */
export let sells = false;
export let saysFree = false;
export let afterOffer = false;

function noteStatement(meaning: i32): void {
  if (meaning & (Meaning.COMPLAINT | Meaning.REFUSAL)) exchange.complains = true;
  if (meaning & Meaning.REFUSAL) exchange.refuses = true;
  const isForAccess = (meaning | above) & (Meaning.PERIOD | Meaning.PAY) || meaning & Meaning.ONWARD;
  if (meaning & Meaning.PRICE && isForAccess) {
    sells = afterOffer = true;
  } else if (meaning & Meaning.FREE) afterOffer = false;
}

export function endRun(): void {
  const labels = inner >= 0 || inLabel || waiting != null;
  const isShort = lineBytes <= SHORT_LINE_BYTES;
  if (!run.length) return;
  const meaning = labels || (isShort && looseRuns++ < MAX_LOOSE_RUNS) ? meaningOf(run) : Meaning.SOMETHING;
  run.clear();
  if (meaning & Meaning.FREE) saysFree = true;
  if (inner >= 0) inner |= meaning;
  else line |= meaning;
  if (inLabel) label |= meaning;
  if (!labels) noteStatement(meaning);
}

export function addToHash(value: u32): void {
  exchange.pageHash = exchange.pageHash * 31 + value;
}

export function addText(text: Bytes): void {
  if (run.length + text.length > run.capacity) endRun();
  for (let at = text.start, end = at + text.length; at < end; at++) {
    const byte = <i32>load<u8>(at);
    if (byte > 32) addToHash(byte);
    else if (run.at(run.length - 1) <= 32) continue;
    run.put(byte);
    lineBytes++;
  }
}

/** Text after a box is its label. Text before it counts only if none follows on that line. */
export function stopWaiting(): void {
  const box = waiting;
  waiting = null;
  if (!box || !line) return;
  box.beside = line;
  line = above = 0;
}

export function endLine(): void {
  const box = waiting;
  if (box && !line && !box.beside) return;
  stopWaiting();
  if (line) above = line;
  line = lineBytes = 0;
}

/** Gives the newest control the text around it. `id` is the hash of its id. */
export function describe(added: Control, id: u32): void {
  stopWaiting();
  looseRuns = 0;
  added.id = id;
  added.beside = line;
  added.above = above;
  if (!inLabel && id == labelFor) added.label = label;
  line = above = 0;
  if (added.kind >= Kind.BOX) waiting = added;
}

/** `target` is the hash of the id in its `for`, or 0. */
export function openLabel(target: u32): void {
  inLabel = true;
  label = 0;
  labelFor = target;
  labelledFrom = controlCount;
}

export function closeLabel(): void {
  if (!inLabel) return;
  inLabel = false;
  for (let i = 0; i < controlCount; i++) {
    if (i < labelledFrom && control(i).id != labelFor) continue;
    control(i).label |= label;
    line = 0;
    waiting = null;
  }
}

export function openInner(): void {
  inner = 0;
}

/** Returns the meaning of the element's text. */
export function closeInner(): i32 {
  const meaning = max(inner, 0);
  inner = -1;
  return meaning;
}

/** For a link, whose text is also part of its line. */
export function addToLine(meaning: i32): void {
  line |= meaning;
}
