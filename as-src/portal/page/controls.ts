import { reserveMemory } from "../../base/arena";
import { Bytes } from "../../base/bytes";
import { putEncoded } from "../../http/form-data";
import { FIELDS_BYTES } from "../exchange";

// The controls of the form being read. Each writes its field at once; what is not to be sent is cut out when
// the form is complete, because a label may come long after its control.

export const enum Kind {
  TEXT,
  EMAIL,
  BOX,
  /** A radio button, or an option of a select. */
  CHOICE,
}

@unmanaged
export class Control {
  /** Where its `&name=value` starts in `fields`, where the value does, and where it ends. */
  from: i32;
  valueAt: i32;
  to: i32;
  kind: i32;
  /** Hashes of its name and its id. */
  group: u32;
  id: u32;
  /** The meanings of its attributes, of its label elements, of the text beside it and of the line above. */
  hints: i32;
  label: i32;
  beside: i32;
  above: i32;
  required: bool;
  checked: bool;
  /** A text field that was empty, and holds the owner's address in case its label asks for that. */
  holdsEmail: bool;
}

const MAX_CONTROLS = 32;
const CONTROL_BYTES = <i32>offsetof<Control>() + 1;

/** The action and the fields of the best form so far, and after them those of the form being read. */
export const fields = Bytes.reserve(FIELDS_BYTES);
const table = reserveMemory(MAX_CONTROLS * CONTROL_BYTES);
export let controlCount = 0;

export function control(index: i32): Control {
  return changetype<Control>(table + index * CONTROL_BYTES);
}

export function keepControls(count: i32): void {
  controlCount = count;
}

/** Starts a field, whose encoded value is to follow. */
export function putName(out: Bytes, name: Bytes): Bytes {
  return putEncoded(out.text("&"), name).text("=");
}

/** A form with too many controls is marked as overflowed, and their last place is used again. */
export function addControl(kind: i32, name: Bytes): Control {
  if (controlCount < MAX_CONTROLS) controlCount++;
  else fields.overflowed = true;
  const added = control(controlCount - 1);
  memory.fill(changetype<usize>(added), 0, CONTROL_BYTES);
  added.kind = kind;
  added.group = name.hash();
  added.from = fields.length;
  if (name.length) putName(fields, name);
  added.valueAt = added.to = fields.length;
  return added;
}

/** For the newest control only. One without a name sends nothing. */
export function addValue(to: Control, value: Bytes): void {
  if (to.valueAt > to.from) to.to = putEncoded(fields, value).length;
}
