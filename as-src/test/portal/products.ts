import { isDeepStrictEqual } from "node:util";
import { json, PROBE, redirect } from "./gateway.ts";

// The flows of eleven portal products, with pages written for these tests. Each lets the guest in only for the
// exact request that the product expects.

const BACK = encodeURIComponent(PROBE);
const page = (body, head = "") =>
  `<!DOCTYPE html><html><head><title>Guest WiFi</title>${head}</head><body>${body}</body></html>`;
const hidden = (fields) =>
  Object.entries(fields)
    .map(([name, value]) => `<input type="hidden" name="${name}" value="${value}">`)
    .join("");
const is = (request, method, address, form = {}) =>
  request.method === method &&
  request.url.origin + request.path === address &&
  isDeepStrictEqual(request.form, form);

function admit(gateway, reply = redirect(PROBE)) {
  gateway.open = true;
  return reply;
}

function openNds(request, gateway) {
  const address = "http://status.client:2050/opennds_preauth/";
  const fas = `${"aGlkPTEyMzQ1Ng+/".repeat(50)}==`;
  const form = (fields, label) =>
    `<form action="/opennds_preauth/" method="get">${hidden({ fas, ...fields })}<input type="submit" value="${label}"></form>`;
  const terms = form({ terms: "yes" }, "Read Terms of Service");
  if (request.isProbe) return redirect(`${address}?fas=${encodeURIComponent(fas)}`, 307);
  if (is(request, "GET", address, { fas }))
    return page(terms + form({ continue: "clicked" }, "Accept Terms of Service"));
  if (is(request, "GET", address, { fas, continue: "clicked" }))
    return page(form({ landing: "yes" }, "Continue") + terms);
  if (is(request, "GET", address, { fas, landing: "yes" })) return admit(gateway, page("You are online."));
}

function nodogsplash(request, gateway) {
  const fields = { tok: "7f3a91c2", redir: PROBE };
  if (request.isProbe) return redirect(`http://192.168.8.1:2050/splash.html?redir=${BACK}`, 307);
  if (is(request, "GET", "http://192.168.8.1:2050/nodogsplash_auth/", fields)) return admit(gateway);
  if (request.path !== "/splash.html") return;
  return page(`<form method="GET" action="http://192.168.8.1:2050/nodogsplash_auth/">${hidden(fields)}
    <!-- For accounts: <input name="username"> <input type="password" name="password"> -->
    <input type="submit" value="Continue"></form>`);
}

function coovaChilli(request, gateway) {
  const uam = "http://10.1.0.1:3990";
  const query = `res=notyet&uamip=10.1.0.1&uamport=3990&challenge=9c1e&userurl=${BACK}`;
  const refresh = (seconds, to) =>
    page("Please wait", `<meta http-equiv="refresh" content="${seconds}; URL=${to}">`);
  const wispr =
    "<!-- <WISPAccessGatewayParam><LoginURL>http://10.1.0.1/wispr</LoginURL></WISPAccessGatewayParam> -->";
  if (request.isProbe) return { ...redirect(`${uam}/www/coova.html?${query}`), body: wispr };
  if (request.path === "/www/coova.html") return refresh(7, "/prelogin");
  if (request.path === "/prelogin") return redirect(`/www/login.chi?${query}`);
  if (is(request, "POST", `${uam}/www/tos.chi`, { userurl: PROBE, button: "I Accept" }))
    return refresh(0, `${uam}/login?username=tos&amp;response=5be1`);
  if (is(request, "GET", `${uam}/login`, { username: "tos", response: "5be1" }))
    return admit(gateway, redirect("/www/login.chi?res=success"));
  if (request.form.res === "success") return page('<a href="/logoff">Log out</a>');
  if (request.path !== "/www/login.chi") return;
  return page(`<form method="post" action="tos.chi">${hidden({ userurl: PROBE })}
    <input type="submit" name="button" value="I Decline"><input type="submit" name="button" value="I Accept"></form>`);
}

function pfSense(request, gateway) {
  const address = "http://192.168.1.1:8002/index.php";
  if (request.isProbe) return redirect(`${address}?zone=guests&redirurl=${BACK}`);
  if (is(request, "POST", address, { redirurl: PROBE, accept: "Login" })) return admit(gateway);
  if (request.method !== "GET") return;
  return page(`<form name="login_form" method="post" action="${address}?zone=guests">
    <label><input type="checkbox" onchange="document.getElementById('login').disabled = !this.checked">
    I agree with the <a href="/terms.html">terms &amp; conditions</a></label>${hidden({ redirurl: PROBE })}
    <input type="submit" name="accept" value="Login" id="login" disabled></form>`);
}

export const opnSense = (authType) => (request, gateway) => {
  const api = "http://192.168.1.1:8000/api/captiveportal/access";
  const blank = { user: "", password: "" };
  if (request.isProbe) return redirect(`http://192.168.1.1:8000/index.html?redirurl=${BACK}`);
  if (is(request, "POST", `${api}/status/`, blank)) return json({ clientState: "NOT_AUTHORIZED", authType });
  if (is(request, "POST", `${api}/logon/`, blank)) return admit(gateway, json({ clientState: "AUTHORIZED" }));
  if (request.path !== "/index.html") return;
  return page(
    `<div class="hidden"><form><input id="user"><input type="password" id="pw"><button type="button">Sign in</button></form></div>
    <div class="hidden"><form><button type="button" id="anonymous">Sign in</button></form></div>`,
    '<script>ask("/api/captiveportal/access/status/").then(showRightForm);</script>',
  );
};

function mikroTik(request, gateway) {
  const address = "http://hotspot.lan/login";
  if (request.isProbe) return redirect(`${address}?dst=${BACK}`);
  if (is(request, "GET", address, { dst: PROBE, username: "T-02:00:00:00:00:01" })) return admit(gateway);
  if (!is(request, "GET", address, { dst: PROBE })) return;
  return page(`<form name="sendin" action="${address}" method="post">${hidden({ username: "", password: "" })}</form>
    <script>function doLogin() { document.sendin.submit(); return false; }</script>
    <a href="/lv/login">Latviski</a>
    <p>Please log on. For 30 minutes without an account, <a href="login?dst=${BACK}&amp;username=T-02%3A00%3A00%3A00%3A00%3A01">click here</a>.</p>
    <form name="login" action="${address}" method="post" onSubmit="return doLogin()">
    login <input name="username"> password <input name="password" type="password"><input type="submit" value="OK"></form>`);
}

export const uniFi = (auth) => (request, gateway) => {
  const site = "http://192.168.1.2:8880/guest/s/x7k2/";
  if (request.isProbe) return redirect(`${site}?ap=f0:9f&id=02:00&t=17&url=${BACK}`);
  if (is(request, "GET", `${site}hotspotconfig`))
    return json({ meta: { rc: "ok" }, data: [{ title: 'say "auth":"none"', auth }] });
  if (is(request, "POST", `${site}login`)) return admit(gateway, json({ data: [{ authorized: true }] }));
  if (request.path === "/guest/s/x7k2/")
    return page('<div id="app"></div><script src="js/main.js"></script>');
};

function meraki(request, gateway) {
  const splash = "https://n1.network-auth.test/splash/";
  if (request.isProbe) return redirect(`${splash}?mac=02&continue_url=${BACK}`, 307);
  if (is(request, "GET", `${splash}grant`, { continue_url: PROBE })) return admit(gateway);
  if (request.path !== "/splash/") return;
  return page(`<a href="https://www.cafe.test/">Our menu</a>
    <a class="button" href="${splash}grant?continue_url=${BACK}">Continue to the Internet</a>`);
}

function merakiWithOwnPage(request, gateway) {
  const grant = "https://n1.network-auth.test/splash/grant";
  if (request.isProbe)
    return redirect(
      `http://www.cafe.test/?base_grant_url=${encodeURIComponent(grant)}&user_continue_url=${BACK}`,
    );
  if (is(request, "GET", grant, { continue_url: PROBE })) return admit(gateway);
  if (request.path === "/") return page('<button onclick="grantFromQuery()">Connect</button>');
}

function ciscoWlc(request, gateway) {
  const controller = "http://192.0.2.1/login.html";
  if (request.isProbe)
    return redirect(`http://web.cafe.test/login.html?switch_url=${controller}&redirect=${BACK}`);
  if (is(request, "POST", controller, { buttonClicked: "4", redirect_url: PROBE, err_flag: "0" }))
    return admit(gateway);
  if (request.method !== "GET") return;
  return page(`<FORM method="post"><INPUT TYPE="hidden" NAME="buttonClicked" VALUE="0">${hidden({ redirect_url: "", err_flag: 0 })}
    <INPUT TYPE="button" NAME="Submit" VALUE="Accept" onclick="submitAction();"></FORM>`);
}

function arubaInstant(request, gateway) {
  const swarm = "http://securelogin.aruba.test/swarm.cgi";
  if (request.isProbe)
    return page("", `<meta http-equiv='refresh' content='1; url=${PROBE}?cmd=redirect&arubalp=12345'>`);
  if (request.form.arubalp) return redirect(`${swarm}?opcode=cp_generate&orig_url=687474`);
  if (is(request, "POST", swarm, { opcode: "cp_ack", orig_url: "687474" })) return admit(gateway);
  if (request.form.opcode !== "cp_generate") return;
  return page(`<form method=post action=/swarm.cgi>${hidden({ opcode: "cp_ack", orig_url: "687474" })}
    <textarea readonly>${"Use this network with care. ".repeat(400)}</textarea><button>Accept</button></form>`);
}

function arubaCentral(request, gateway) {
  const login = "https://guest.central.test/portal/login";
  const fields = { csrf_token: "c5rf", capture: "Y2FwdA==" };
  const issued = { cmd: "authenticate", user: "guest-81", password: "issued" };
  if (request.isProbe) return redirect(`${login}?capture=Y2FwdA%3D%3D`);
  if (is(request, "POST", "https://secure.cafe.test/cgi-bin/login", issued)) return admit(gateway);
  if (
    is(request, "POST", login, { ...fields, accept_terms: "on" }) &&
    request.headers.cookie === "session=s1"
  )
    return page(`<form method="post" action="https://secure.cafe.test/cgi-bin/login">${hidden(issued)}</form>
      <script>document.forms[0].submit();</script>`);
  if (request.method !== "GET") return;
  const body = page(`<form method="post">${hidden(fields)}<input type="checkbox" name="accept_terms" id="t">
    <label for="t">I have read the rules</label><button type="submit">Sign In</button></form>`);
  return { headers: { "set-cookie": "session=s1; Path=/; Secure; HttpOnly" }, body };
}

function fortiGate(request, gateway) {
  const fields = { "4Tredir": PROBE, magic: "04a1b2c3" };
  if (request.isProbe)
    return page('<script>window.location="http://10.0.0.1:1000/fgtauth?04a1b2c3";</script>');
  if (is(request, "POST", "http://10.0.0.1:1000/", { ...fields, answer: "1" }))
    return admit(gateway, redirect(PROBE, 303));
  if (request.url.search !== "?04a1b2c3") return;
  return page(
    `<form action="/" method="post">${hidden({ ...fields, answer: 0 })}<h2>Do you agree to the above terms?</h2>
    <input type="submit" value="Yes, I agree" onclick="sb('1')"><input type="submit" value="No, I decline" onclick="sb('0')"></form>`,
    `<style>${".logo { margin: 0 auto }\n".repeat(300)}</style>`,
  );
}

export const PRODUCTS = {
  openNDS: openNds,
  nodogsplash,
  CoovaChilli: coovaChilli,
  pfSense,
  OPNsense: opnSense("none"),
  "MikroTik trial": mikroTik,
  UniFi: uniFi("none"),
  Meraki: meraki,
  "Meraki with the venue's own page": merakiWithOwnPage,
  "Cisco WLC": ciscoWlc,
  "Aruba Instant": arubaInstant,
  "Aruba Central": arubaCentral,
  FortiGate: fortiGate,
};
