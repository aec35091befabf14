import { Bytes } from "../../base/bytes";
import { BASE_BYTES } from "../exchange";
import { attribute, has } from "../html/attributes";
import { Attribute, indexIn, Tag } from "../html/names";
import { readHtml, tag, text, Token } from "../html/tokenizer";
import { endClickable, startAnchor, startButton } from "./buttons";
import { endForm, form, startForm } from "./form";
import {
  addContent,
  endContent,
  endSelect,
  isHidden,
  startOption,
  startSelect,
  startTextArea,
  takeInput,
  Type,
  TYPES,
} from "./inputs";
import { endCode, takeCode, takeMeta } from "./redirects";
import { addText, closeLabel, endLine, endRun, openLabel } from "./text";
import { offerAddress, Rank } from "./ways";

// Hands each token of a page to the part that deals with it.

const LESS = 60;

export const base = Bytes.reserve(BASE_BYTES);

function startControl(): void {
  const type = indexIn(TYPES, attribute(Attribute.TYPE));
  const isButton = <u32>type <= <u32>Type.RESET;
  if (tag == Tag.BUTTON) return startButton(isButton ? type : Type.SUBMIT, false);
  if (!isButton) return takeInput(type);
  startButton(type, true);
  endClickable();
}

function startOther(): void {
  if (tag == Tag.META) takeMeta();
  else if (tag == Tag.LABEL) openLabel(has(Attribute.FOR) ? attribute(Attribute.FOR).hash() : 0);
  else if (tag == Tag.BASE && !base.length) base.append(attribute(Attribute.HREF));
  else if ((tag == Tag.FRAME || tag == Tag.IFRAME) && !isHidden())
    offerAddress(attribute(Attribute.SRC), Rank.FRAME);
  else if (tag == Tag.BODY) {
    takeCode(attribute(Attribute.ONLOAD));
    endCode();
  }
}

function startTag(): void {
  if (tag == Tag.INPUT || tag == Tag.BUTTON) startControl();
  else if (tag == Tag.A) startAnchor();
  else if (tag == Tag.SELECT) startSelect();
  else if (tag == Tag.OPTION) startOption();
  else if (tag == Tag.TEXTAREA) startTextArea();
  else if (tag != Tag.FORM) startOther();
  // Browsers ignore a form inside another.
  else if (!form.open) {
    endForm();
    startForm();
  }
}

function endTag(): void {
  if (tag == Tag.FORM) form.open = false;
  else if (tag == Tag.LABEL) closeLabel();
  else if (tag == Tag.SCRIPT) endCode();
}

/** Ends what cannot go on across this tag, whether or not the page closed it. */
function interrupt(): void {
  endRun();
  endContent();
  if (tag != Tag.OPTION) endSelect();
  if (tag != Tag.LABEL && tag != Tag.STYLE && tag <= Tag.BODY) endClickable();
  if (tag >= Tag.FORM) endLine();
}

export function takeToken(token: Token): void {
  if (token == Token.CODE) takeCode(text);
  else if (token == Token.TEXT) {
    if (!addContent(text)) addText(text);
  } else if (tag == Tag.IMG) addText(attribute(Attribute.ALT));
  else if (tag >= 0) {
    interrupt();
    if (token == Token.START) startTag();
    else endTag();
  }
}

export function endPage(): void {
  // The start of a tag brings out the last piece of text.
  if (readHtml(LESS) == Token.TEXT) takeToken(Token.TEXT);
  endRun();
  endContent();
  endClickable();
  closeLabel();
  endForm();
}
