import { test } from "uvu";
import * as assert from "uvu/assert";
import { EMAIL, lineOf, onePage, PROBE, visit } from "./gateway.ts";

const form = (inside, attributes = "") => `<form method=post action=/in ${attributes}>${inside}</form>`;
const box = (name, label, more = "") => `<label><input type=checkbox name=${name} ${more}> ${label}</label>`;
const CONNECT = "<button>Connect</button>";
const SEARCH = '<form action="/find"><input name="q"><input type="submit" value="Go"></form>';
const LANGUAGE =
  '<form action="/set"><select name="lang"><option>en<option>de</select><button>OK</button></form>';
const LOGIN =
  "<form method=post action=/login><input name=u><input type=password name=p><button>Connect</button></form>";
const TYPED = encodeURIComponent(EMAIL);
const TOKEN = "Ab3".repeat(700);

/** The page is at /wifi/splash?mac=1. Each row has the one request that a guest would make next. */
// prettier-ignore
const CHOICES = [
  ["upper case and no quotes", "<FORM METHOD=POST ACTION=../in><INPUT TYPE=HIDDEN NAME=t VALUE=1><INPUT TYPE=SUBMIT NAME=go VALUE=CONTINUE>", "POST /in t=1&go=CONTINUE"],
  ["GET replaces the action's query", "<form action='in?old=1#top'><input type=hidden name=t value='a b&amp;c'><button>Accept</button></form>", "GET /wifi/in?t=a+b%26c"],
  ["a form without an action", '<base href="/other/"><form method="post"><button name="ok" value="1">Accept</button></form>', "POST /wifi/splash?mac=1 ok=1"],
  ["a base address", '<base href="http://auth.cafe.test:8080/v2/"><a href="./x/../in">Accept</a>', "GET http://auth.cafe.test:8080/v2/in"],
  ["entities", form('<input type=hidden name=t value="&#x2F;&#61;&quot;&eacute;&Uuml;&sol;&nope;&b=1">' + CONNECT), "POST /in t=%2F%3D%22%C3%A9%C3%9C%2F%26nope%3B%26b%3D1"],
  ["a long token", form(`<input value="${TOKEN}${TOKEN}" name=t type=hidden>${CONNECT}`), `POST /in t=${TOKEN}${TOKEN}`],
  ["an image button", form('<input type=image name=go src="data:' + "A".repeat(9000) + '" alt="Accept">'), "POST /in go.x=1&go.y=1"],
  ["a button's own action and method", '<form action=/no><button formaction=/in formmethod=post name=b value=1><span>I</span> <b>agree</b></button></form>', "POST /in b=1"],
  ["a button after its form", "<form id=f method=post action=/in><input type=hidden name=t value=1></form><button form=f>Accept</button>", "POST /in t=1"],
  ["a link that sends the form", form('<input type=hidden name=t value=1>') + '<a href="javascript:document.forms[0].submit()">Continue</a>', "POST /in t=1"],
  ["a form that sends itself", '<body onload="document.f.submit()">' + form("<input type=hidden name=t value=1>", "name=f"), "POST /in t=1"],
  ["one button of several", form('<button type=reset>Clear</button><button name=a value=0>I do not accept</button><button name=a value=1>I accept</button><button name=a value=2>Help</button>'), "POST /in a=1"],
  ["German", form('<input type=submit name=a value="Nicht akzeptieren"><input type=submit name=a value="Akzeptieren">'), "POST /in a=Akzeptieren"],
  ["French in Latin-1", { body: Buffer.from(form(`<button name=a value=0>Refuser</button><button name=a value=1>Acc\xe9der</button>`), "latin1") }, "POST /in a=1"],
  ["Russian", '<a href="/1">Условия</a> <a href="/2">Отказаться</a> <a href="/3">ПРИНЯТЬ</a>', "GET /3"],
  ["Japanese", form("<button name=a value=0>同意しない</button><button name=a value=1>同意する</button>"), "POST /in a=1"],
  ["a language without a word list", SEARCH + LANGUAGE + form("<input type=checkbox name=c required><button>Tovább</button>"), "POST /in c=on"],
  ["search, language and login forms", SEARCH + LANGUAGE + LOGIN + form(CONNECT) + SEARCH, "POST /in"],
  ["a cookie banner and a newsletter", '<form action=/c><button>Accept cookies</button></form><form action=/n><input type=email name=e required><button>Subscribe</button></form>' + form(CONNECT), "POST /in"],
  ["a decline form first", '<form method=post action=/decline><button>Tovább</button></form>' + form("<button>Tovább</button>"), "POST /in"],
  ["links to terms", '<a href="/aup">Acceptable Use Policy</a> <a href="/ua">User agreement</a> <a href="/no">Don&rsquo;t accept</a> <a href="/in">Get online</a>', "GET /in"],
  ["a link that is a picture", '<a href="/ad"><img alt="Pizza"></a><a href="/in"><img alt="Connect"></a>', "GET /in"],
  ["a guest link beside a login", LOGIN + '<a href="/reset">Forgot your password?</a><a href="/in">Continue as guest</a>', "GET /in"],
  ["social logins", '<a href="/f">Continue with Facebook</a><a href="/in">Continue without Facebook</a>', "GET /in"],
  ["decoys", `<!--> <!-- <a href=/1>Accept</a> --><script>let a = "<a href=/2>Accept</a>"</script><template><a href=/3>Accept</a></template><a hidden href=/4>Accept</a> 1 < 2 <a href=/in>Continue</a>`, "GET /in"],
  ["terms but no marketing", form(box("a", "I accept the <a href=/t>terms</a> and the cookie policy") + box("b", "I agree to receive offers", "checked") + box("c", "Remember me", "checked") + CONNECT), "POST /in a=on"],
  ["other consents beside the terms", form(box("a", "I accept") + box("b", "I agree to share my data") + box("c", "I agree to get emails") + box("d", "I accept the terms and will receive online mail") + CONNECT), "POST /in a=on"],
  ["terms that are accepted to receive access", form(box("a", "I accept the terms to receive internet access", "required") + CONNECT), "POST /in a=on"],
  ["no thanks", '<form action=/n><input type=email name=e required><button>Sign me up</button></form><a href=/no>Do not connect</a><a href=/in>No thanks, just connect</a>', "GET /in"],
  ["marketing known by its name", form(box("newsletter", "I agree", "checked") + box("tos", "Tamam", "value=1") + "<input type=hidden name=marketing value=1>" + CONNECT), "POST /in tos=1"],
  ["labels before their boxes", form("Newsletter <input type=checkbox name=a checked><br>Terms of use <input type=checkbox name=b><br>" + CONNECT), "POST /in b=on"],
  ["labels in table cells", form("<table><tr><td><input type=checkbox name=a><td>Ich stimme den AGB zu<tr><td><input type=checkbox name=b checked><td>Ich möchte Werbung erhalten</table>" + CONNECT), "POST /in a=on"],
  ["labels far from their boxes", form("<input type=checkbox name=a id=x><input type=checkbox name=b id=y checked><p><label for=x>I accept</label><p><label for=y>Send me news</label>" + CONNECT), "POST /in a=on"],
  ["marketing at the end of a long label", form(box("a", `I accept that ${"this and that ".repeat(60)} for advertising`) + CONNECT), "POST /in"],
  ["radio buttons", form("<input type=radio name=t value=n checked> I decline <input type=radio name=t value=y> I accept<p>May we send you our newsletter?<p><input type=radio name=q value=1 checked> Yes <input type=radio name=q value=0> No<p>" + CONNECT), "POST /in t=y&q=0"],
  ["selects", form(`<select name=a><option value=1>One<option selected>Two</select><select name=b>${"<option value=x>Land".repeat(200)}</select><select name=c disabled><option>1</select>` + CONNECT), "POST /in a=Two&b=x"],
  ["the free plan", form("<select name=plan><option value=p>Day pass, $4.99<option value=f>30 minutes free</select>" + CONNECT), "POST /in plan=f"],
  ["the free form", '<h2>Premium</h2><p>€5 per day<form action=/up><button>Continue</button></form><h2>Free</h2>' + form("<button>Continue</button>"), "POST /in"],
  ["the free button", form("<button name=p value=1>Buy premium</button><button name=p value=0>Free WiFi</button>"), "POST /in p=0"],
  ["fees in the terms", form(`<p>${"Be kind. ".repeat(30)} Abuse costs $100 per day.</p><button>I agree</button>`), "POST /in"],
  ["text areas and optional fields", form("<textarea name=c>Hi &amp; <b></textarea><input name=name placeholder='Name'><input name=code placeholder='Voucher (optional)'>" + CONNECT), "POST /in c=Hi+%26+%3Cb%3E&name=&code="],
  ["a trap for programs", form('<input name=website class=offscreen tabindex=-1>' + CONNECT), "POST /in website="],
  ["a search box in a language without a word list", "<form action=/k><input name=s><button>Keresés</button></form>" + form("<button>Tovább</button>"), "POST /in"],
  ["the owner's address", form("<input type=email name=a required value=x@y.z><p>Your e-mail<br><input name=b><input name=mail2 style='display:none'><input name=city>" + CONNECT), `POST /in a=${TYPED}&b=${TYPED}&mail2=&city=`],
  ["no address for a newsletter", form("<label>Email for our newsletter <input type=email name=e></label>" + CONNECT), "POST /in e="],
  ["prices of other things", "<h1>Connect to the internet</h1><p>Espresso €2.20" + form(CONNECT), "POST /in"],
  ["tokens that look like words", '<form method=post action="/in/3cc7/xQ9nT1"><input type=hidden name=expires value=3600><input type=hidden name=partners_id value=42><button>OK</button></form>', "POST /in/3cc7/xQ9nT1 expires=3600&partners_id=42"],
  ["links to other free things", '<a href=/1>Free coffee</a><a href=/2>Online shop</a><a href=/in>Continue</a>', "GET /in"],
  ["a button whose value says no", form("<button name=accept value=0>Elutasít</button><button name=accept value=1>Elfogad</button>"), "POST /in accept=1"],
  ["a refresh", `<META HTTP-EQUIV=Refresh CONTENT="0;URL='in?a=1&amp;b=2'">`, "GET /wifi/in?a=1&b=2"],
  ["a form before a refresh", '<meta http-equiv=refresh content="10; url=/late">' + form(CONNECT), "POST /in"],
  ["a frame", "<frameset><frame src=in></frameset>", "GET /wifi/in"],
  ["location.replace", `<script>// location = "/1"\n/* location = "/2" */ top.location.replace('\\/in?a=1\\u0026b=2')</script>`, "GET /in?a=1&b=2"],
  ["a sum of variables", `<script>var host = "http://auth.cafe.test", path = host + "/in"\nwindow.location.href = path + window.location.search;</script>`, "GET http://auth.cafe.test/in?mac=1"],
  ["a timer", `<script>function no() { location = "/declined" } setTimeout(function () { document.location = "/in?u=" + escape(x) }, 500)</script>`, "GET /in?u="],
  ["a timer with code in a string", `<body onload='setTimeout("location.href = \`/in\`", 9)'>`, "GET /in"],
  ["a comparison is no redirect", `<script>if (location.href == "/1" || location.hash === "#x") y = 1</script><a href=/in>Continue</a>`, "GET /in"],
  ["a click handler", `<button onclick="location.href='/no'">Cancel</button><input type=button value=Accept onclick="window.location='/in'">`, "GET /in"],
  ["UTF-16", { body: Buffer.from("\ufeff" + form(CONNECT), "utf16le") }, "POST /in"],
];

for (const [name, page, expected] of CHOICES) {
  test(name, async () => {
    const { requests, sent, story } = await visit(onePage(page), { settings: { portal_email: EMAIL } });
    assert.equal(requests.slice(1).map(lineOf), [expected], story);
    assert.is(sent, 1);
  });
}

// prettier-ignore
const DEMANDS = [
  ["a password", LOGIN, "credentials"],
  ["a password beside other forms and links", `${SEARCH}${LANGUAGE}${LOGIN}<form action=/r><input type=email name=e><button>Continue</button></form><a href=/x>Continue</a><meta http-equiv=refresh content="9;url=/y">`, "credentials"],
  ["a password under an accept button", form(box("t", "I accept") + "<input TYPE=PASSWORD name=x><button>Accept and connect for free</button>"), "credentials"],
  ["a password checked by a script", `<input type=password id=p><button onclick="check()">Connect</button><script>function check() { if (p.value == "x") location = "/in" }</script>`, "credentials"],
  ["a voucher", form("<input name=auth_voucher><input type=submit name=accept value=Continue>"), "credentials"],
  ["a code known by its label", form("<p>Enter the code from your receipt</p><input name=x>" + CONNECT), "credentials"],
  ["a voucher in German", form("<label for=x>Gutschein</label><input id=x name=f1><button>Weiter</button>"), "credentials"],
  ["a voucher in unknown words", form("Tunnus <input name=f1>" + box("t", "Hyväksyn ehdot", "required") + "<button>Yhdistä</button>"), "credentials"],
  ["a field that nothing explains", form("<input name=v><button>Accept and connect</button>"), "credentials"],
  ["a room number", form("<input name=roomNumber><input name=lastName>" + CONNECT), "credentials"],
  ["a card", form("<input name=n autocomplete=cc-number><input name=cvc>" + CONNECT), "payment"],
  ["a buy button", form("<input type=hidden name=plan value=day><button>Pay now</button>"), "payment"],
  ["paid plans", form("<input type=radio name=p value=1 checked> 1 hour: 2,50 &euro;<br><input type=radio name=p value=2> 1 day: 6 EUR<br>" + CONNECT), "payment"],
  ["a charge to the room", "<h1>Internet</h1>" + form("<button>I accept</button>") + "<p>$9.99 will be billed to your room.", "payment"],
  ["a price over a link", '<p>Feel free to ask.<h2>24 hours</h2><p>£3<p><a href="/in">Continue</a>', "payment"],
  ["a price in złoty", "<p>24 h: 15 zł" + form("<button>Kup</button>"), "payment"],
  ["a hidden amount", form("<input type=hidden name=amount value=4.99><input type=image src=b.gif>"), "payment"],
  ["a payment service", '<form method=post action="https://www.paypal.test/cgi-bin/webscr"><button>Continue</button></form>', "payment"],
  ["a required name", form("<input name=name required>" + CONNECT), "personal_details"],
  ["a required answer", form("<select name=age required><option value=''>Age<option>18-30<option>31-99</select>" + CONNECT), "personal_details"],
  ["an email address, when the owner gave none", form("<input type=email name=e required>" + CONNECT), "email"],
  ["required marketing", form(box("m", "I accept the terms and want the newsletter", "required") + CONNECT), "marketing"],
  ["nothing to accept", `${SEARCH}${LANGUAGE}<a href=/a>Breakfast</a><a href=/b>Lunch</a>`, "portal_failed"],
  ["a token past the limit", form(`<input name=t type=hidden value="${TOKEN.repeat(3)}">${CONNECT}`), "portal_failed"],
];

for (const [name, page, reason] of DEMANDS) {
  test(`no submission for ${name}`, async () => {
    const settings = { portal_email: reason === "email" ? "" : EMAIL };
    const { requests, listed, device, story } = await visit(onePage(page), { settings, wakes: 2 });
    assert.equal(requests.slice(1).map(lineOf), [], story);
    assert.is(listed, reason);
    assert.equal(device.wakes.at(-1).joins, []);
    assert.is((await device.exportScans()).length, 2);
  });
}

test("a long token may be in the address, a cookie and the form at once", async () => {
  const token = TOKEN.slice(0, 1800);
  const page = {
    headers: { "set-cookie": `s=${token}; Path=/` },
    body: form(`<input type=hidden name=t value=${token}>${CONNECT}`),
  };
  const { requests } = await visit(onePage(page, `http://portal.cafe.test/?t=${token}&back=${PROBE}`));
  assert.equal([requests[1].form.t, requests[1].headers.cookie], [token, `s=${token}`]);
});

test.run();
