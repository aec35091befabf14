import { portalEmail } from "../../open/attempt";
import { Reason } from "../../open/reason";
import { Appeal, costs } from "./appeal";
import { Control, control, controlCount, fields, Kind } from "./controls";
import { Meaning } from "./words";

// What a guest does with each control of a complete form.

/** The gravest Reason among the things that the form asks for and does not get. */
export let demand: i32 = Reason.NONE;
/** The least Appeal that its button must have, given its controls. */
export let neededAppeal: i32 = Appeal.UNKNOWN;
export let acceptsTerms = false;
export let choosesFree = false;
export let asksEmail = false;
/** Whether it has an empty field that no known word explains, and that may well be for a voucher. */
export let hasUnknownField = false;

const CONSENT = Meaning.ACCEPT | Meaning.TERMS;

function refuse(reason: i32): void {
  demand = max(demand, reason);
}

function wordsOn(field: Control): i32 {
  return field.hints | (field.label ? field.label : field.beside);
}

/** The Reason why a text field cannot be left empty, whether it is marked as required or not. */
export function secretIn(meaning: i32): i32 {
  if (meaning & Meaning.OPTIONAL) return Reason.NONE;
  if (meaning & Meaning.PAY) return Reason.PAYMENT;
  return meaning & (Meaning.SECRET | Meaning.ACCOUNT) ? Reason.CREDENTIALS : Reason.NONE;
}

/** Returns whether the owner's address, which the field already holds, stays in it. */
function answerEmail(meaning: i32, required: bool): bool {
  if (meaning & (Meaning.MARKETING | Meaning.OPTIONAL) && !required) return false;
  if (required && !portalEmail.length) refuse(Reason.EMAIL);
  asksEmail = true;
  return true;
}

/** Returns whether the field keeps its value. */
function answerText(field: Control): bool {
  const meaning = field.label | field.beside ? wordsOn(field) : field.hints | field.above;
  const required = field.required || (meaning & (Meaning.REQUIRED | Meaning.OPTIONAL)) == Meaning.REQUIRED;
  const isEmpty = field.holdsEmail || field.to == field.valueAt;
  if (field.kind == Kind.EMAIL) return answerEmail(meaning, required);
  if (field.hints & Meaning.ASIDE) {
    neededAppeal = Appeal.ONWARD;
    return !field.holdsEmail;
  }
  const secret = secretIn(meaning);
  if (field.holdsEmail && !secret && meaning & Meaning.EMAIL) return answerEmail(meaning, required);
  refuse(secret);
  if (isEmpty && required) refuse(Reason.DETAILS);
  else if (isEmpty && !(meaning & Meaning.OPTIONAL)) {
    neededAppeal = Appeal.ONWARD;
    if (!(meaning & (Meaning.HARMLESS | Meaning.MARKETING))) hasUnknownField = true;
  }
  return !field.holdsEmail;
}

/** Returns whether the box is ticked. How the page had set it does not count. */
function answerBox(box: Control): bool {
  const meaning = wordsOn(box);
  const isPriced = (meaning & Meaning.PRICE) != 0 || (costs(meaning) && !(meaning & Meaning.TERMS));
  if (isPriced || meaning & Meaning.MARKETING) {
    if (box.required || (isPriced && meaning & CONSENT)) refuse(isPriced ? Reason.PAYMENT : Reason.MARKETING);
    return false;
  }
  if (meaning & CONSENT) acceptsTerms = true;
  return box.required || (meaning & (CONSENT | Meaning.REQUIRED)) != 0;
}

/** What the choices of a group, and the question above them, mean together. */
function topicOf(group: u32): i32 {
  let topic = 0;
  let question = -1;
  for (let i = 0; i < controlCount; i++) {
    const choice = control(i);
    if (choice.group != group) continue;
    if (question < 0) question = choice.above;
    topic |= wordsOn(choice) | (choice.required ? Meaning.REQUIRED : 0);
  }
  return topic & CONSENT ? topic : topic | (question & (CONSENT | Meaning.MARKETING));
}

/** 0 for a choice that is not to be made. */
function rankOf(choice: Control, topic: i32): i32 {
  const meaning = wordsOn(choice);
  const declines = (meaning & (Meaning.DECLINE | Meaning.WITHOUT)) != 0;
  if (costs(meaning)) return 0;
  if (topic & Meaning.MARKETING) return declines ? 1 : 0;
  if (meaning & Meaning.FREE) return 3;
  if (!(topic & CONSENT)) return <i32>choice.checked;
  return declines ? 0 : meaning & (Meaning.ACCEPT | Meaning.YES | Meaning.NUMBER) ? 2 : <i32>choice.checked;
}

function bestOf(group: u32, topic: i32): Control | null {
  let best: Control | null = null;
  for (let i = 0, bestRank = 1; i < controlCount; i++) {
    const rank = control(i).group == group ? rankOf(control(i), topic) : 0;
    if (rank < bestRank) continue;
    best = control(i);
    bestRank = rank;
  }
  return best;
}

/** Returns whether this is the one chosen. An answer that the page did not suggest would be made up. */
function answerChoice(choice: Control): bool {
  const topic = topicOf(choice.group);
  const best = bestOf(choice.group, topic);
  if (choice.hints & Meaning.ASIDE) neededAppeal = Appeal.ONWARD;
  if (best) {
    if (wordsOn(best) & Meaning.FREE) choosesFree = true;
    if (topic & CONSENT) acceptsTerms = true;
  } else if (topic & (Meaning.PRICE | Meaning.PAY)) refuse(Reason.PAYMENT);
  else if (topic & Meaning.REQUIRED) refuse(topic & Meaning.MARKETING ? Reason.MARKETING : Reason.DETAILS);
  return best == choice;
}

/** Cuts from `fields` all that is not to be sent. `known` is a Reason that the form has shown already. */
export function answerControls(known: i32): void {
  demand = known;
  neededAppeal = Appeal.UNKNOWN;
  acceptsTerms = choosesFree = asksEmail = hasUnknownField = false;
  for (let i = controlCount - 1; i >= 0; i--) {
    const next = control(i);
    const isText = next.kind <= Kind.EMAIL;
    const keeps = isText ? answerText(next) : next.kind == Kind.BOX ? answerBox(next) : answerChoice(next);
    if (!keeps) fields.remove(isText ? next.valueAt : next.from, next.to);
  }
}
