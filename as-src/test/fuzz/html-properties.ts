import assert from "node:assert/strict";
import fc from "fast-check";
import { parse } from "parse5";
import { damaged, soup } from "./readers.ts";

const EMAIL = "owner@example.org";
const FIRST_FORM_ACTION = 3;

// prettier-ignore
const markup = soup([
  "<input ", "<INPUT/", "<input name=a value=", "<p ", "</p", " name=", " NAME", "value = ", "=", '"', "'", ">", ">", ">", "/", " ", "\n",
  "<", "</", "<!", "<?", "<!--", "-->", "--!>", "-", "x", "é", "&amp;", "&#x3C;", "&#233;", "&Ouml;", "&y=", "<input value='1'>",
  "<script>", "</script>", "<style>", "</STYLE >", "<textarea>", "</textarea>",
]);

// prettier-ignore
const PAGE_PIECES = [
  "<form method=post action=/a>", "<form>", "</form>", "<input type=checkbox name=c>", "<input type=radio name=r value=1 checked>",
  "<input name=t>", "<input type=email name=e>", "<input type=hidden name=h value=v>", "<input type=submit value=Accept>", "<input type=image>",
  "<button name=b formaction=/b>", "<button type=button onclick='location=\"/c\"'>", "</button>", "<a href=/d>", "<a href=#>", "</a>",
  "<select name=s required>", "<option>", "<option value=1 selected>", "</select>", "<textarea name=x>", "</textarea>", "<label for=i>", "<label>", "</label>",
  "<input type=checkbox id=i name=i>", "<input type=checkbox>".repeat(33), `<input type=hidden name=l value=${"x".repeat(2500)}>`,
  "<p>", "<img alt=Free>", "<base href=/e/>", "<meta http-equiv=refresh content='1;url=/f'>", "<iframe src=/g>",
  "<script>", "</script>", "var u='/h';", "location=u+", "'\\u00", "f.submit();", "/*", "{",
  "Accept ", "Continue ", "terms ", "newsletter ", "$5 a day ", "email ", "同意 ", "word ".repeat(80),
];
const page = soup(PAGE_PIECES, 40);

function inputsIn(node) {
  const value = (name) => node.attrs.find((attribute) => attribute.name === name)?.value ?? "";
  return node.tagName === "input"
    ? [value("name"), value("value")]
    : (node.childNodes ?? []).flatMap(inputsIn);
}

function fieldsSent(read, html) {
  const [action, , , fields] = read("page", { args: [EMAIL], stream: html }).texts;
  return Number(action) >= FIRST_FORM_ACTION ? [...new URLSearchParams(fields)] : [];
}

/** What may stand between the controls of one form. */
const filler = soup(
  PAGE_PIECES.filter((piece) => !/form[ >]|script|textarea/.test(piece)),
  8,
);

export const htmlProperties = (read) => ({
  "HTML: inputs are those that parse5 finds": fc.property(markup, (html) => {
    // In a script, the standard lets a comment and a second start tag hide the end tag.
    fc.pre(!/<script>.*<!--.*<script>/s.test(html));
    assert.deepEqual(read("inputs", { stream: html }).texts, inputsIn(parse(html)));
  }),

  "HTML: a form with a password is never sent": fc.property(filler, filler, (before, after) => {
    const html = `<form><input type=hidden name=h>${before}<input type=password>${after}<button>Accept</button></form>`;
    assert.deepEqual(fieldsSent(read, html), []);
  }),

  "HTML: a marketing box is never ticked": fc.property(filler, filler, (before, after) => {
    const box = "<label><input type=checkbox name=m checked>I accept the newsletter</label>";
    const fields = fieldsSent(read, `<form>${before}${box}${after}<button>Accept</button></form>`);
    assert.ok(!fields.some(([name]) => name === "m"));
  }),

  "HTML: only the owner's address is typed": fc.property(page, (html) => {
    for (const [name, value] of fieldsSent(read, html)) {
      if (name === "t" || name === "e") assert.ok(value === "" || value === EMAIL);
      else assert.notEqual(value, EMAIL);
    }
  }),

  "HTML: no page traps": fc.property(damaged(fc.oneof(page, markup)), (stream) => {
    assert.match(read("page", { args: [EMAIL], stream }).texts[0], /^[0-4]$/);
  }),
});
