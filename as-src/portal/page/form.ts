import { reserve } from "../../base/arena";
import { Bytes } from "../../base/bytes";
import { Reason } from "../../open/reason";
import { exchange } from "../exchange";
import { attribute, has } from "../html/attributes";
import { Attribute } from "../html/names";
import {
  acceptsTerms,
  answerControls,
  choosesFree,
  demand,
  hasUnknownField,
  neededAppeal,
  asksEmail,
} from "./answers";
import { Appeal, costs } from "./appeal";
import { controlCount, fields, keepControls } from "./controls";
import { meaningOfAttributes } from "./meaning";
import { stopWaiting } from "./text";
import { formRank, noteDemand } from "./ways";
import { Meaning } from "./words";

// A form is judged when the next one starts or the page ends, because its button may stand after it.

@unmanaged
class Form {
  /** Where its action starts in `fields`, and where its fields do. */
  from: i32;
  fieldsAt: i32;
  hints: i32;
  /** A Reason. */
  demand: i32;
  /** That of its best button. */
  appeal: i32;
  exists: bool;
  open: bool;
  posts: bool;
  hasButton: bool;
  /** Whether its best button stands under a price. */
  priced: bool;
}

@unmanaged
class BestForm {
  rank: i32;
  actionLength: i32;
  posts: bool;
  /** It has no button, so only a script can send it. */
  automatic: bool;
  /** It is plain enough to be sent although another part of the page asks for credentials. */
  standsAlone: bool;
}

export const form = reserve<Form>();
export const bestForm = reserve<BestForm>();
/** The best button's `formaction`, a zero, and its fields. */
export const press = Bytes.reserve(384);
const formAction = Bytes.reserve(384);
const part = Bytes.reserve(0);

export function startForm(): void {
  form.exists = form.open = true;
  form.from = fields.length;
  form.fieldsAt = fields.append(attribute(Attribute.ACTION)).length;
  form.hints = meaningOfAttributes((1 << Attribute.ACTION) | (1 << Attribute.NAME) | (1 << Attribute.ID));
  form.posts = attribute(Attribute.METHOD).is("post");
}

/** Whether the control in the last tag belongs to the form. */
export function isInForm(): bool {
  return form.open || (form.exists && has(Attribute.FORM));
}

function isAutomatic(): bool {
  return !form.hasButton && !controlCount && fields.length > form.fieldsAt;
}

/** The button's appeal in the light of the rest of the form. */
function appealOfForm(): i32 {
  let appeal = isAutomatic() ? Appeal.UNKNOWN : form.appeal;
  if (appeal >= Appeal.ACCEPTS || !appeal) return appeal;
  const aside = Meaning.ASIDE | Meaning.MARKETING | Meaning.DECLINE | Meaning.COOKIES;
  if (form.hints & aside && !acceptsTerms) return appeal >= Appeal.ONWARD ? Appeal.UNKNOWN : Appeal.NEVER;
  if (acceptsTerms || choosesFree || form.hints & Meaning.ACCEPT) appeal = Appeal.LIKELY;
  return appeal;
}

function demandOfForm(appeal: i32): i32 {
  if ((form.priced && !choosesFree) || costs(form.hints)) return Reason.PAYMENT;
  // With less appeal it may be a search box, which is not sent either but says nothing about the portal.
  if (hasUnknownField && appeal >= Appeal.ONWARD) return max(demand, Reason.CREDENTIALS);
  return form.hints & Meaning.SECRET && form.appeal < Appeal.LIKELY
    ? max(demand, Reason.CREDENTIALS)
    : demand;
}

/** Drops the earlier best form from `fields`, and completes this one with its button. */
function keepAsBest(): void {
  const split = press.indexOf(0, 0);
  fields.appendRange(press, split + 1, press.length);
  fields.remove(0, form.from);
  bestForm.actionLength = form.fieldsAt - form.from;
  formAction.clear().appendRange(press, 0, split);
  bestForm.posts = form.posts;
  bestForm.automatic = !form.hasButton;
  exchange.asksEmail = asksEmail;
}

function judge(): bool {
  answerControls(form.demand);
  const appeal = appealOfForm();
  const reason = demandOfForm(appeal);
  if (appeal || reason >= Reason.CREDENTIALS) noteDemand(reason);
  const rank = formRank(appeal);
  if (reason || appeal < neededAppeal || rank <= bestForm.rank) return false;
  if (fields.overflowed || press.overflowed || fields.length + press.length > fields.capacity) return false;
  bestForm.rank = rank;
  bestForm.standsAlone = appeal >= (asksEmail ? Appeal.LIKELY : Appeal.ONWARD);
  keepAsBest();
  return true;
}

export function endForm(): void {
  stopWaiting();
  if (form.exists && !judge()) fields.clear().length = form.from;
  memory.fill(changetype<usize>(form), 0, offsetof<Form>());
  keepControls(0);
  press.clear();
}

/** The best form's action. */
export function bestAction(): Bytes {
  return formAction.length ? formAction : part.view(fields, 0, bestForm.actionLength);
}

/** The best form's fields, without the first `&`. */
export function bestFields(): Bytes {
  return part.view(fields, bestForm.actionLength + 1, fields.length);
}
