import { test } from "uvu";
import * as assert from "uvu/assert";
import { engines } from "../support.ts";
import { lineOf, onePage, PAGE, PROBE, redirect, visit } from "./gateway.ts";
import { opnSense, uniFi } from "./products.ts";

/** The budget, and the scan before it. */
const LONGEST_WAKE_MS = 48_000;
const accept = (token = 1) =>
  `<form method=post action=/in><input type=hidden name=t value=${token}><button>Accept</button></form>`;
const posts = (requests) => requests.filter(({ method }) => method === "POST");

/** Shows a form with a new token each time, and answers it with `reply`. */
function answering(reply) {
  let token = 100_000;
  const page = () => accept(token++);
  return (request, gateway) =>
    request.isProbe ? redirect(PAGE) : request.method === "GET" ? page() : reply(page, gateway);
}

test("several steps, told apart by a hidden number", async () => {
  const { requests, sent } = await visit(({ isProbe, form }, gateway) => {
    gateway.open = form.t === "4";
    return isProbe ? redirect(PAGE) : accept(Number(form.t ?? 0) + 1);
  });
  assert.equal(posts(requests).map(lineOf), ["POST /in t=1", "POST /in t=2", "POST /in t=3", "POST /in t=4"]);
  assert.is(sent, 1);
});

test("a second step that only the next intercepted request shows", async () => {
  let step = 1;
  const { sent } = await visit(({ method }, gateway) => {
    if (method === "GET") return accept(step);
    gateway.open = step++ === 2;
    return "Thank you";
  });
  assert.is(sent, 1);
});

test("a gateway that takes a moment to open", async () => {
  let probes = -Infinity;
  const { requests, sent } = await visit(({ isProbe, method }, gateway) => {
    if (isProbe) gateway.open = ++probes === 2;
    if (method === "POST") probes = 0;
    return isProbe ? redirect(PAGE) : method === "GET" ? accept() : "Thank you";
  });
  assert.equal([posts(requests).length, sent], [1, 1]);
});

test("once online, the venue's pages are left alone", async () => {
  for (const reply of [accept(2), redirect("http://www.cafe.test/")]) {
    const { requests, sent } = await visit(
      answering((_, gateway) => {
        gateway.open = true;
        return reply;
      }),
    );
    assert.equal([requests.length, sent], [2, 1]);
  }
});

test("307 repeats a POST, and 303 does not", async () => {
  const { requests } = await visit(({ isProbe, path }) => {
    if (isProbe) return redirect(PAGE);
    return {
      "/wifi/splash": accept(),
      "/in": redirect("//portal.cafe.test:8080/a", 307),
      "/a": redirect("b", 303),
    }[path];
  });
  assert.equal(requests.slice(1, 4).map(lineOf), [
    "POST /in t=1",
    "POST http://portal.cafe.test:8080/a t=1",
    "GET http://portal.cafe.test:8080/b",
  ]);
  assert.is(requests[1].headers.origin, "http://portal.cafe.test");
});

test("cookies go only to their own host or domain, path and scheme", async () => {
  const cookies = ["own=1", "wide=1; Domain=.Cafe.test", "alien=1; Domain=other.test", "top=1; Domain=test"];
  cookies.push(
    "safe=1; Domain=cafe.test; Secure",
    "deep=1; Path=/deep",
    "gone=1",
    "gone=; Max-Age=0",
    "own=2",
  );
  const route = [
    "http://a.cafe.test/deep/",
    "http://b.cafe.test/",
    "http://other.test/",
    "http://notcafe.test/",
    "https://secure.cafe.test/",
  ];
  const { requests } = await visit(({ isProbe, url }) => {
    if (isProbe) return redirect("http://a.cafe.test/");
    const next = route[route.indexOf(url.href) + 1];
    return next && redirect(next, 302, next === route[0] ? { "set-cookie": cookies } : {});
  });
  assert.equal(
    requests.map(({ headers }) => headers.cookie),
    [undefined, "wide=1; deep=1; own=2", "wide=1", undefined, undefined, "wide=1; safe=1"],
  );
});

test("a page with an untrusted certificate is not read", async () => {
  const { requests, listed } = await visit(onePage(accept(), "https://unnamed.cafe.test/"));
  assert.equal([requests, listed], [[], "portal_failed"]);
});

const REFUSALS = {
  "403 and the form again": (page) => ({ status: 403, body: page() }),
  "the form again": (page) => page(),
  "a complaint above the form": (page) => `<p>Access denied</p>${page()}`,
  "a way back to the form": () => redirect(PAGE),
  "a complaint and a link": () => '<p>This device is blocked.</p><a href="/again">Continue</a>',
  "a refusal and another form": () => `<h1>Access denied</h1>${accept().replace("/in", "/other")}`,
  "thanks, but no access": () => "Thank you",
};
for (const [name, reply] of Object.entries(REFUSALS)) {
  test(`no second try after ${name}`, async () => {
    const { requests, listed, story } = await visit(answering(reply), { wakes: 2 });
    assert.equal(requests.filter(({ url }) => url.href !== PAGE).length, 1, story);
    assert.is(listed, "refused");
  });
}

for (const [name, portal] of Object.entries({ OPNsense: opnSense("normal"), UniFi: uniFi("hotspot") })) {
  test(`${name} with accounts is not logged on to`, async () => {
    const { requests, listed } = await visit(portal);
    assert.equal([requests.filter(({ path }) => /log[io]n/.test(path)), listed], [[], "credentials"]);
  });
}

test("Meraki's grant address is not used to pass a password", async () => {
  const page = "<form><input type=password name=p><button type=button>Connect</button></form>";
  const { requests, listed } = await visit(onePage(page, `${PAGE}&base_grant_url=http://grant.test/`));
  assert.equal([requests.length, listed], [1, "credentials"]);
});

function endless(head, piece) {
  return ({ socket }) => {
    const pour = () => {
      while (socket.writable && socket.write(piece.repeat(100)));
    };
    socket
      .on("drain", pour)
      .on("end", () => socket.destroy())
      .write(head);
    pour();
  };
}

let hops = 0;
/** With whether it is listed after one wake. */
const TRAPS = {
  "endless redirects": [() => redirect(`/${hops++}`), "portal_failed"],
  "endless refreshes": [() => `<meta http-equiv=refresh content="0;url=/${hops++}">`, "portal_failed"],
  "endless slow refreshes": [() => `<meta http-equiv=refresh content="15;url=/${hops++}">`, undefined],
  "endless steps": [() => `<p>Step ${hops++}</p>${accept()}`.replace("/in", `/${hops}`), "portal_failed"],
  "an endless body": [() => endless("HTTP/1.1 200 OK\r\n\r\n", "and so on, "), "portal_failed"],
  "endless chunks": [
    () => endless("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n", "4\r\nmore\r\n"),
    "portal_failed",
  ],
  "endless headers": [() => endless("HTTP/1.1 200 OK\r\n", "More: yes\r\n"), "portal_failed"],
  "a reply that is not HTTP": [
    () =>
      ({ socket }) =>
        socket.end("SSH-2.0\r\n"),
    "portal_failed",
  ],
  "a redirect to another scheme": [() => redirect("mqtt://portal.cafe.test:80/"), "portal_failed"],
  "a silent server": [() => () => undefined, undefined],
  "a page that stalls": [() => (response) => response.write(accept()), undefined],
  "a server error": [() => ({ status: 503 }), undefined],
};
for (const engine of engines()) {
  for (const [name, [reply, reason]] of Object.entries(TRAPS)) {
    test(`${name}: over within the budget, and the scan is kept (${engine})`, async () => {
      const patienceMs = /silent|stalls/.test(name) ? 300 : 30_000;
      const portal = ({ isProbe }) => (isProbe ? redirect(PAGE) : reply());
      const { device, listed, story } = await visit(portal, { engine, patienceMs });
      assert.equal([device.faults, listed], [[], reason], story);
      assert.ok(device.wakes.at(-1).awakeMs < LONGEST_WAKE_MS, `${device.wakes.at(-1).awakeMs} ms`);
      assert.is((await device.exportScans()).length, 1);
    });
  }
}

test("only the probe's exact answer counts as online", async () => {
  const raw =
    (text) =>
    ({ socket }) =>
      socket.end(text);
  const fakes = [
    { status: 200 },
    "Success",
    redirect(`${PROBE}?again`),
    raw("HTTP/1.1 204 OK\r\nContent-Length: 2\r\n\r\nhi"),
  ];
  for (const fake of fakes) {
    const { sent, listed } = await visit(({ isProbe }) => (isProbe ? fake : { status: 204 }));
    assert.equal([sent, listed], [0, "portal_failed"]);
  }
});

test.run();
