import assert from "node:assert/strict";
import fc from "fast-check";
import { CookieJar } from "tough-cookie";
import { damaged, soup } from "./readers.ts";

function chunked(body, size, extension) {
  const parts = [];
  for (let at = 0; at < body.length; at += size) {
    const chunk = body.subarray(at, at + size);
    parts.push(Buffer.from(`${chunk.length.toString(16)}${extension}\r\n`), chunk, Buffer.from("\r\n"));
  }
  return Buffer.concat([...parts, Buffer.from("0\r\n")]);
}

const reply = fc
  .record({
    interim: fc.constantFrom("", "HTTP/1.1 100 Continue\r\n\r\n", "HTTP/1.1 103 Hints\r\nLink: x\r\n\r\n"),
    status: fc.constantFrom(200, 302, 403, 511),
    phrase: fc.constantFrom("", " ", " Some words"),
    lineEnd: fc.constantFrom("\r\n", "\n"),
    headers: fc.array(fc.stringMatching(/^X-[A-Za-z]{1,9}: [!-~]([ -~]{0,40}[!-~])?$/), { maxLength: 4 }),
    framing: fc.constantFrom("length", "chunks", "close"),
    chunkSize: fc.integer({ min: 1, max: 300 }),
    extension: fc.constantFrom("", " ", ";a=b"),
    body: fc.uint8Array({ maxLength: 700, size: "max" }).map((bytes) => Buffer.from(bytes)),
  })
  .map(({ interim, status, phrase, lineEnd, headers, framing, chunkSize, extension, body }) => {
    const own = {
      length: [`content-LENGTH: ${body.length}`],
      chunks: ["Transfer-Encoding: Chunked"],
      close: [],
    };
    const all = [...headers, ...own[framing]];
    const head = interim + [`HTTP/1.1 ${status}${phrase}`, ...all, "", ""].join(lineEnd);
    const bytes = Buffer.concat([
      Buffer.from(head),
      framing === "chunks" ? chunked(body, chunkSize, extension) : body,
    ]);
    return { status, headers: all, framing, body, bytes };
  });

const base = fc.constantFrom("http://a.test/", "https://a.test:8443/b/c/d?q=/1", "http://10.0.0.1:2050/b/");
const path = soup(
  ["/", "/", "\\", ".", "..", "../", "x", "Y.html", "?", "#", "=", " ", "\n", "é", "%20", '"', ":80"],
  10,
);
const link = fc
  .tuple(
    fc.constantFrom(
      "",
      "",
      "",
      "/p",
      " ./",
      "//B.test:81/",
      "HTTPS://b.test",
      "http://b.test:80?",
      "ftp://b.test/",
    ),
    path,
  )
  .map((parts) => parts.join(""));

const address = fc
  .tuple(
    fc.constantFrom("http://", "https://"),
    fc.constantFrom("cafe.org", "a.cafe.org", "b.a.cafe.org", "xcafe.org", "10.0.0.1"),
    fc.constantFrom("/", "/p", "/p/q?r=/", "/pq"),
  )
  .map((parts) => parts.join(""));
const cookie = fc
  .tuple(
    fc.constantFrom("a=1", "a=2", "b=x=y", "c="),
    fc.constantFrom(
      "",
      "",
      "; Domain=cafe.org",
      ";domain=.A.cafe.org",
      "; Domain=other.org",
      "; Domain=org",
      "; Domain=0.0.1",
    ),
    fc.constantFrom("", "; Path=/", "; path = /p", "; Path=/p/", "; Path=p"),
    fc.constantFrom(
      "",
      "",
      "; Secure",
      "; HttpOnly",
      "; Max-Age=0",
      "; Max-Age=600",
      "; Expires=Thu, 01 Jan 1970 00:00:01 GMT",
    ),
  )
  .map((parts) => parts.join(""));

const sorted = (header) => header.split("; ").sort();
/** A request line and headers, with nothing that the input could have slipped in. */
const ONE_REQUEST = /^GET \/[!-~]* HTTP\/1\.1\r\nHost: [\w.:-]+\r\n([\w-]+: [ -~]+\r\n){4}\r\n$/;

export const httpProperties = (read) => ({
  "HTTP: a reply reads the same however it is framed and split": fc.property(
    reply,
    fc.integer({ min: 1, max: 300 }),
    ({ status, headers, body, bytes }, piece) => {
      const { lines, texts } = read("reply", { stream: bytes, piece });
      assert.deepEqual(
        [texts.slice(0, -2), lines.at(-2), texts.at(-1)],
        [[`${status}`, ...headers], body, "0"],
      );
    },
  ),

  "HTTP: a reply that is cut short is not whole": fc.property(reply, fc.nat(), ({ framing, bytes }, at) => {
    fc.pre(framing !== "close");
    assert.ok(Number(read("reply", { stream: bytes.subarray(0, at % bytes.length) }).texts.at(-1)) < 0);
  }),

  "HTTP: no reply traps": fc.property(damaged(reply.map(({ bytes }) => bytes)), (stream) => {
    assert.ok(Number(read("reply", { stream }).texts[0]) < 1000);
  }),

  "HTTP: dates are those of Date": fc.property(fc.nat(4_291_747_199), (seconds) => {
    assert.deepEqual(read("date", { args: [new Date(seconds * 1000).toUTCString()] }).texts, [`${seconds}`]);
  }),

  "HTTP: cookies go where tough-cookie sends them": fc.property(
    fc.array(fc.tuple(address, cookie), { minLength: 2, maxLength: 8 }),
    (visits) => {
      const jar = new CookieJar();
      const requests = read("cookies", { args: visits.flat() }).sent.split("\r\n\r\n");
      visits.forEach(([url, header], index) => {
        assert.deepEqual(
          sorted(/Cookie: (.*)/.exec(requests[index])?.[1] ?? ""),
          sorted(jar.getCookieStringSync(url)),
        );
        jar.setCookieSync(header, url, { ignoreError: true });
      });
    },
  ),

  "HTTP: no cookie or date traps": fc.property(
    address,
    damaged(cookie),
    damaged(fc.constant("Sun, 06 Nov 1994 08:49:37 GMT")),
    (url, header, date) => {
      assert.match(read("cookies", { args: [url, header, url, header, url, ""] }).sent, /\r\n\r\n$/);
      assert.match(read("date", { args: [date] }).texts[0], /^\d+$/);
    },
  ),

  "URL: links lead where WHATWG URL says": fc.property(base, link, (from, to) => {
    // Browsers mend a host that follows more than two slashes or holds an escape; the device gives up.
    fc.pre(!/^[\s]*[/\\]\s*[/\\]/.test(to) || to.startsWith("//B"));
    fc.pre(!/^HTTPS:\/\/b\.test[^/?#\\]/.test(to));
    const expected = URL.canParse(to, from) ? new URL(to, from) : undefined;
    const { texts, sent } = read("url", { args: [from, to] });
    if (!expected?.protocol.startsWith("http")) return assert.equal(sent, "");
    expected.hash = "";
    const [, target, host] = /^GET (\S+) .*\r\nHost: (\S+)/.exec(sent);
    assert.equal(`${texts[0].split(":")[0]}://${host}${target}`, expected.href);
  }),

  "URL: no link traps, or adds to the request": fc.property(base, damaged(link), (from, to) => {
    const { sent } = read("url", { args: [from, to] });
    assert.ok(sent === "" || ONE_REQUEST.test(sent), sent);
  }),

  "URL: fields are coded as by URLSearchParams": fc.property(
    fc.string({ unit: "grapheme", maxLength: 12 }),
    (value) => {
      const query = new URLSearchParams({ monkey: "1", key: value, last: "2" }).toString();
      assert.deepEqual(read("field", { args: [value, query] }).texts, [/&key=(.*)&/.exec(query)[1], value]);
    },
  ),
});
