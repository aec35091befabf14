import * as host from "../generated/host";
import { putPageUrl } from "./address";
import { beginReply, body, endReply, headers } from "./reply";

// What needs no password and holds no data.

export function sendPage(): void {
  headers.text("Content-Encoding: gzip\nContent-Security-Policy: frame-ancestors 'none'\n");
  beginReply("200 OK", "text/html; charset=utf-8");
  host.httpPage();
  endReply();
}

export function sendIcon(): void {
  beginReply("200 OK", "image/svg+xml").text(
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><path fill="#0b7a75" d="M16 32 7 21a12 12 0 1 1 18 0z"/></svg>',
  );
  endReply();
}

/** What opens a phone's portal window. iOS ignores a redirect that has no body. */
export function redirectToPage(): void {
  putPageUrl(headers.text("Location: ")).text("\n");
  putPageUrl(beginReply("302 Found", "text/html; charset=utf-8").text('<a href="'));
  body.text('">WiFi Locator</a>');
  endReply();
}
