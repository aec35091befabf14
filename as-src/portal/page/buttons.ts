import { Bytes } from "../../base/bytes";
import { putEncoded } from "../../http/form-data";
import { Reason } from "../../open/reason";
import { exchange } from "../exchange";
import { attribute, attributes, has } from "../html/attributes";
import { Attribute } from "../html/names";
import { Appeal, appealOf, costs } from "./appeal";
import { putName } from "./controls";
import { form, isInForm, press } from "./form";
import { isHidden, Type } from "./inputs";
import { meaningOfAttributes } from "./meaning";
import { targetOfHandler } from "./redirects";
import { addToHash, addToLine, afterOffer, closeInner, line, openInner, stopWaiting } from "./text";
import { address, linkRank, noteDemand, offerAddress } from "./ways";
import { Meaning } from "./words";

// Buttons and links. What a click would do is noted at the start tag, and judged when the label is complete.

const enum Effect {
  NONE,
  LINK,
  SUBMIT,
  /** Left to a script, which most likely sends the form. */
  SCRIPT,
}

const MIKROTIK_TRIAL = "username=t-";
const LABELLING = (1 << Attribute.ALT) | (1 << Attribute.TITLE) | (1 << Attribute.ARIA_LABEL);
const NAMING =
  (1 << Attribute.NAME) | (1 << Attribute.ID) | (1 << Attribute.VALUE) | (1 << Attribute.FORMACTION);

/** A link's target, or a button's part of the form in the layout of `press`. */
const payload = Bytes.reserve(0);
let effect = Effect.NONE;
let isOpen = false;
let isAnchor: bool = false;
let posts: bool = false;
let label = 0;
let hints = 0;

function start(anchor: bool, shown: i32): void {
  isOpen = true;
  isAnchor = anchor;
  label = meaningOfAttributes(shown);
  hints = meaningOfAttributes(anchor ? (1 << Attribute.HREF) | (1 << Attribute.ID) : NAMING);
  if (attribute(Attribute.VALUE).is("0")) hints |= Meaning.DECLINE;
  posts = has(Attribute.FORMMETHOD) ? attribute(Attribute.FORMMETHOD).is("post") : form.posts;
  payload.viewRoom(address);
  openInner();
}

function takeHandler(code: Bytes): void {
  effect = payload.append(targetOfHandler(code)).length ? Effect.LINK : Effect.SCRIPT;
}

function putClick(axis: string): void {
  const name = attribute(Attribute.NAME);
  putEncoded(payload.text("&"), name)
    .text(name.length ? "." : "")
    .text(axis);
}

function takeSubmit(type: i32): void {
  effect = Effect.SUBMIT;
  payload.append(attribute(Attribute.FORMACTION)).put(0);
  if (type == Type.IMAGE) {
    putClick("x=1");
    putClick("y=1");
  } else if (attribute(Attribute.NAME).length) {
    putName(payload, attribute(Attribute.NAME));
    putEncoded(payload, attribute(Attribute.VALUE));
  }
}

/** `type` is a Type up to RESET. An input shows its value, and is to be ended at once. */
export function startButton(type: i32, isInput: bool): void {
  stopWaiting();
  if (type == Type.RESET) return;
  start(false, isInput ? LABELLING | (1 << Attribute.VALUE) : LABELLING);
  if (type != Type.BUTTON && isInForm()) takeSubmit(type);
  else takeHandler(attribute(Attribute.ONCLICK));
}

export function startAnchor(): void {
  if (isHidden() || attributes.overflowed) return;
  start(true, LABELLING);
  const href = attribute(Attribute.HREF);
  if (href.hasAt(0, "javascript:")) takeHandler(href);
  else if (!href.length || href.hasAt(0, "#")) takeHandler(attribute(Attribute.ONCLICK));
  else if (!href.hasAt(0, "mailto:") && !href.hasAt(0, "tel:")) {
    effect = Effect.LINK;
    payload.append(href);
  }
}

function offerPress(appeal: i32, priced: bool): void {
  form.hasButton = true;
  if (appeal <= form.appeal) return;
  form.appeal = appeal;
  form.priced = priced;
  form.posts = posts;
  press.clear().append(payload);
}

function offerScripted(appeal: i32, priced: bool): void {
  if (appeal < Appeal.PLAIN) return;
  if (appeal >= Appeal.ONWARD && !priced) exchange.scriptedButton = true;
  // A real button of the same appeal is the better guess.
  if (form.open || (form.exists && !form.hasButton)) offerPress(form.appeal ? appeal - 1 : appeal, priced);
}

function offerLink(appeal: i32, priced: bool): void {
  if (priced || payload.overflowed || (hints & Meaning.TERMS && appeal < Appeal.ONWARD)) return;
  offerAddress(payload, linkRank(appeal));
}

/** "Click here" means what its sentence does, unless that is about reading the terms. */
function labelInContext(): i32 {
  if (payload.find(MIKROTIK_TRIAL) >= 0) return Meaning.FREE | Meaning.ONWARD;
  const isVague = (label & ~Meaning.SOMETHING) == Meaning.PLAIN;
  if (!isAnchor || !isVague) return label;
  return label | (line & Meaning.TERMS ? 0 : line & ~Meaning.DECLINE);
}

function offer(): void {
  const appeal = appealOf(labelInContext(), hints);
  const priced = afterOffer && !(label & Meaning.FREE);
  if (isAnchor ? label & Meaning.PRICE : costs(label)) noteDemand(Reason.PAYMENT);
  if (effect == Effect.SUBMIT) offerPress(appeal, priced);
  else if (effect == Effect.SCRIPT) offerScripted(appeal, priced);
  else if (effect == Effect.LINK) offerLink(appeal, priced);
}

/** Ends the open button or link, if there is one. */
export function endClickable(): void {
  if (!isOpen) return;
  isOpen = false;
  const text = closeInner();
  label |= text;
  addToHash(label);
  offer();
  effect = Effect.NONE;
  if (isAnchor) addToLine(text);
}
