import { Bytes, literalAt, lowerCase } from "../../base/bytes";

/** The place of a word, in any case, in a list of lower-case names that each end with a space; or -1. */
export function indexIn(names: string, word: Bytes): i32 {
  let index = 0;
  let matched = 0;
  for (let i = 0; i < names.length; i++) {
    const letter = literalAt(names, i);
    if (letter != 32) matched = matched >= 0 && letter == lowerCase(word.at(matched)) ? matched + 1 : -1;
    else if (matched == word.length) return index;
    else {
      index++;
      matched = 0;
    }
  }
  return -1;
}

/** The tags that matter, in the order of TAGS. Others are -1. */
export const enum Tag {
  SCRIPT,
  STYLE,
  TEMPLATE,
  /** Up to here the content is not markup. */
  TEXTAREA,
  IMG,
  META,
  BASE,
  IFRAME,
  FRAME,
  LABEL,
  INPUT,
  A,
  BUTTON,
  SELECT,
  OPTION,
  /** From here on a tag starts a new line of text. */
  FORM,
  BODY,
}
export const TAGS =
  "script style template textarea img meta base iframe frame label input a button select option form body title p div br hr li tr dt h1 h2 h3 h4 legend ";

/** The attributes that matter, in the order of ATTRIBUTES. */
export const enum Attribute {
  VALUE,
  HREF,
  ACTION,
  FORMACTION,
  CONTENT,
  ONCLICK,
  ONLOAD,
  /** Up to here a value may be long. */
  SRC,
  TYPE,
  NAME,
  ID,
  FOR,
  FORM,
  METHOD,
  FORMMETHOD,
  HTTP_EQUIV,
  ALT,
  TITLE,
  ARIA_LABEL,
  PLACEHOLDER,
  AUTOCOMPLETE,
  STYLE,
  HIDDEN,
  REQUIRED,
  CHECKED,
  SELECTED,
  DISABLED,
}
export const ATTRIBUTES =
  "value href action formaction content onclick onload src type name id for form method formmethod http-equiv alt title aria-label placeholder autocomplete style hidden required checked selected disabled ";
