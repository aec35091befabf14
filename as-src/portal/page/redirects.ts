import { Bytes } from "../../base/bytes";
import { parseUnsigned } from "../../base/numbers";
import { exchange } from "../exchange";
import { attribute } from "../html/attributes";
import { Attribute } from "../html/names";
import { beginScript, readScript, scriptTarget, targetIsNested } from "../html/script";
import { meaningOf } from "./meaning";
import { offerAddress, Rank } from "./ways";
import { Meaning } from "./words";

// The ways in which a page sends the browser on by itself.

/** A slower refresh is for a guest who has walked away. */
const MAX_WAIT_SECONDS = 15;
const SEMICOLON = 59;
const QUESTION = 63;

const target = Bytes.reserve(0);
/** Whether a script sends a form. */
export let scriptSubmits = false;
export let refreshSeconds = 0;

/** Spaces, and `,` `;` `=` `'` `"`. */
function isFiller(byte: i32): bool {
  return <u32>byte <= 32 || byte == 44 || byte == SEMICOLON || byte == 61 || byte == 39 || byte == 34;
}

/** Takes a meta tag such as `content="5; url='/next'"`. */
export function takeMeta(): void {
  if (!attribute(Attribute.HTTP_EQUIV).is("refresh")) return;
  const content = attribute(Attribute.CONTENT);
  let from = 0;
  while (<u32>(content.at(from) - 48) < 10) from++;
  const seconds = <i32>parseUnsigned(content, 0, from, 10);
  while (from < content.length && !isFiller(content.at(from))) from++;
  for (let skip = 1; skip; from += skip) {
    skip = content.hasAt(from, "url") && isFiller(content.at(from + 3)) ? 3 : <i32>isFiller(content.at(from));
  }
  const quote = content.at(from - 1);
  target.view(content, from, quote == 39 || quote == 34 ? content.indexOf(quote, from) : content.length);
  if (seconds <= MAX_WAIT_SECONDS && offerAddress(target, Rank.REFRESH)) refreshSeconds = max(seconds, 0);
}

function offerScriptTarget(): void {
  const meaning = meaningOf(target.view(scriptTarget, 0, scriptTarget.indexOf(QUESTION, 0)));
  if (!targetIsNested) offerAddress(scriptTarget, Rank.SCRIPT);
  else if (!(meaning & (Meaning.DECLINE | Meaning.ASIDE | Meaning.PAY)))
    offerAddress(scriptTarget, Rank.NESTED_SCRIPT);
}

/** Takes a piece of a script that runs by itself. */
export function takeCode(code: Bytes): void {
  if (code.find(".submit(") >= 0) scriptSubmits = true;
  if (code.find("/api/captiveportal/") >= 0) exchange.namesOpnsenseApi = true;
  for (let i = 0; i < code.length; i++) if (readScript(code.at(i))) offerScriptTarget();
}

export function endCode(): void {
  if (readScript(32) || readScript(SEMICOLON)) offerScriptTarget();
  beginScript();
}

/** Where a click handler sends the browser; empty if nowhere. */
export function targetOfHandler(code: Bytes): Bytes {
  let found: bool = false;
  for (let i = 0; i <= code.length && !found; i++)
    found = readScript(i < code.length ? code.at(i) : SEMICOLON);
  beginScript();
  return target.view(scriptTarget, 0, found ? scriptTarget.length : 0);
}
