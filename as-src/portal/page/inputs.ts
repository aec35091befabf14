import { Bytes } from "../../base/bytes";
import { putEncoded } from "../../http/form-data";
import { portalEmail } from "../../open/attempt";
import { Reason } from "../../open/reason";
import { attribute, attributes, has } from "../html/attributes";
import { Attribute } from "../html/names";
import { secretIn } from "./answers";
import {
  addControl,
  addValue,
  Control,
  control,
  controlCount,
  fields,
  keepControls,
  Kind,
  putName,
} from "./controls";
import { form, isInForm } from "./form";
import { meaningOfAttributes } from "./meaning";
import { addToHash, closeInner, describe, openInner, stopWaiting } from "./text";
import { noteDemand } from "./ways";
import { Meaning } from "./words";

// Turns the tags of a form's controls into Controls and fields.

/** In the order of TYPES. Any other type is text. */
export const enum Type {
  SUBMIT,
  IMAGE,
  BUTTON,
  RESET,
  HIDDEN,
  PASSWORD,
  CHECKBOX,
  RADIO,
  EMAIL,
  SEARCH,
}
export const TYPES = "submit image button reset hidden password checkbox radio email search ";

const NAMING =
  (1 << Attribute.NAME) |
  (1 << Attribute.ID) |
  (1 << Attribute.TITLE) |
  (1 << Attribute.ARIA_LABEL) |
  (1 << Attribute.PLACEHOLDER) |
  (1 << Attribute.AUTOCOMPLETE);
/** An option that means none of this, and is neither first nor selected, is never chosen. */
const TELLING =
  Meaning.ACCEPT |
  Meaning.FREE |
  Meaning.YES |
  Meaning.DECLINE |
  Meaning.WITHOUT |
  Meaning.PAY |
  Meaning.PRICE;

/** A longer hidden value is a token, and no amount of money or number of a step. */
const AMOUNT_BYTES = 7;
const STEP_BYTES = 3;

const ticked = Bytes.reserve(2).text("on");
const selectName = Bytes.reserve(96);
/** The place of the open select among the controls, or -1. It sends nothing; its options do. */
let select = -1;
/** The open option or text area. */
let open: Control | null = null;
let takesText = false;

export function isHidden(): bool {
  const style = attribute(Attribute.STYLE);
  return style.find("display:none") >= 0 || style.find("display: none") >= 0 || has(Attribute.HIDDEN);
}

function add(kind: i32, hints: i32): Control {
  const added = addControl(kind, attribute(Attribute.NAME));
  added.hints = hints;
  added.required = has(Attribute.REQUIRED);
  added.checked = has(Attribute.CHECKED);
  describe(added, attribute(Attribute.ID).hash());
  return added;
}

function addHidden(hints: i32): void {
  const length = attribute(Attribute.VALUE).length;
  const value = length <= AMOUNT_BYTES ? meaningOfAttributes(1 << Attribute.VALUE) : 0;
  if (length <= STEP_BYTES) addToHash(attribute(Attribute.VALUE).hash());
  if (hints & Meaning.PAY && value & Meaning.NUMBER) form.demand = Reason.PAYMENT;
  if (hints & Meaning.MARKETING && (value & Meaning.YES || attribute(Attribute.VALUE).is("1"))) return;
  if (!attribute(Attribute.NAME).length) return;
  putName(fields, attribute(Attribute.NAME));
  putEncoded(fields, attribute(Attribute.VALUE));
}

function addTextField(type: i32, hints: i32): void {
  const isEmail = type == Type.EMAIL || (hints & (Meaning.EMAIL | Meaning.SECRET)) == Meaning.EMAIL;
  const added = add(isEmail ? Kind.EMAIL : Kind.TEXT, type == Type.SEARCH ? hints | Meaning.ASIDE : hints);
  added.holdsEmail = isEmail || !attribute(Attribute.VALUE).length;
  addValue(added, added.holdsEmail ? portalEmail : attribute(Attribute.VALUE));
}

function addTickable(type: i32, hints: i32): void {
  const added = add(
    type == Type.RADIO ? Kind.CHOICE : Kind.BOX,
    hints | meaningOfAttributes(1 << Attribute.VALUE),
  );
  addValue(added, has(Attribute.VALUE) ? attribute(Attribute.VALUE) : ticked);
}

/** Any input but a button. */
export function takeInput(type: i32): void {
  const hints = meaningOfAttributes(NAMING);
  const secret = type == Type.PASSWORD ? Reason.CREDENTIALS : Reason.NONE;
  if (!isInForm()) return noteDemand(type < 0 ? secretIn(hints) : secret);
  form.demand = max(form.demand, secret);
  if (attributes.overflowed) fields.overflowed = true;
  if (secret || has(Attribute.DISABLED)) return;
  if (type == Type.CHECKBOX || type == Type.RADIO) addTickable(type, hints);
  // An unseen text field is usually a trap for programs that fill in everything.
  else if (type == Type.HIDDEN || (isHidden() && !secretIn(hints))) addHidden(hints);
  else addTextField(type, hints);
}

export function startTextArea(): void {
  if (!isInForm() || has(Attribute.DISABLED)) return;
  // Terms and comments go in text areas, and credentials do not.
  open = add(Kind.TEXT, Meaning.OPTIONAL);
  takesText = true;
}

export function startSelect(): void {
  if (!isInForm() || has(Attribute.DISABLED)) return;
  const added = add(Kind.CHOICE, meaningOfAttributes(NAMING));
  stopWaiting();
  selectName.clear().append(attribute(Attribute.NAME));
  fields.length = added.to = added.from;
  added.above = added.beside ? added.beside : added.above;
  added.beside = 0;
  select = controlCount - 1;
}

export function startOption(): void {
  if (select < 0 || has(Attribute.DISABLED)) return;
  const isFirst = controlCount == select + 1;
  const option = addControl(Kind.CHOICE, selectName);
  option.hints = meaningOfAttributes(1 << Attribute.VALUE);
  takesText = !has(Attribute.VALUE);
  addValue(option, attribute(Attribute.VALUE));
  const isPrompt = control(select).required && !takesText && option.to == option.valueAt;
  option.checked = !isPrompt && (isFirst || has(Attribute.SELECTED));
  open = option;
  openInner();
}

/** Returns whether the text was a text area's, and so is not part of the page's own. */
export function addContent(text: Bytes): bool {
  const to = open;
  if (!to) return false;
  // The terms in a text area can be far longer than all the fields.
  if (takesText && to.to - to.valueAt < 256) addValue(to, text);
  return to.kind == Kind.TEXT;
}

/** Ends the open option or text area. */
export function endContent(): void {
  const ended = open;
  open = null;
  if (!ended || ended.kind == Kind.TEXT) return;
  ended.label = closeInner();
  if (ended.checked || (ended.label | ended.hints) & TELLING || controlCount == select + 2) return;
  fields.length = ended.from;
  keepControls(controlCount - 1);
}

export function endSelect(): void {
  select = -1;
}
