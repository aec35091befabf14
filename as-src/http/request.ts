import { Bytes } from "../base/bytes";
import { putHex, putUnsigned } from "../base/numbers";
import { connect, outgoing } from "../net/connection";
import { Url } from "../net/url";

// One request a connection: `beginRequest`, any `putHeader`, then `endRequest` or `beginBody`.
// Errors stick to the connection, so `readStatus` reports whatever went wrong here.

const HASH = 35;
const SLASH = 47;
const bundle = Bytes.reserve(0);

/** Controls, space, `"`, `<`, `>` and all that is not ASCII. */
function needsEscape(byte: i32): bool {
  return byte <= 32 || byte >= 127 || byte == 34 || byte == 60 || byte == 62;
}

function putTarget(rest: Bytes): void {
  if (rest.at(0) != SLASH) outgoing.put(SLASH);
  for (let i = 0, end = rest.indexOf(HASH, 0); i < end; i++) {
    const byte = rest.at(i);
    if (needsEscape(byte)) putHex(outgoing.text("%"), byte, 2, true);
    else outgoing.put(byte);
  }
}

/** The host, and the port unless it is the scheme's own. */
export function putAuthority(out: Bytes, url: Url): Bytes {
  out.append(url.host);
  return url.port == url.defaultPort() ? out : putUnsigned(out.text(":"), url.port);
}

/** Starts a header line. Write its value, which must hold no line break, to the result. */
export function putHeader(name: string): Bytes {
  return outgoing.text("\r\n").text(name).text(": ");
}

/** Connects, by TLS for https, and writes the request line and the usual headers. Returns a Status. */
export function beginRequest(method: string, url: Url): i32 {
  const result = connect(url, bundle);
  outgoing.text(method).text(" ");
  putTarget(url.rest);
  outgoing.text(" HTTP/1.1");
  putAuthority(putHeader("Host"), url);
  outgoing.text(
    "\r\nUser-Agent: wifi-locator\r\nAccept: */*\r\nAccept-Encoding: identity\r\nConnection: close",
  );
  return result;
}

export function endRequest(): Bytes {
  return outgoing.text("\r\n\r\n");
}

/** Ends the headers. Write exactly `length` bytes to the result. */
export function beginBody(contentType: string, length: i32): Bytes {
  putHeader("Content-Type").text(contentType);
  putUnsigned(putHeader("Content-Length"), length);
  return endRequest();
}
