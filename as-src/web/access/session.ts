import { Bytes } from "../../base/bytes";
import * as host from "../../generated/host";
import { holdsSecret } from "../password";
import { headers } from "../reply";
import { WebPart } from "../state";

// All who have logged in share one random token. It lasts until a logout, a new password or the next sleep.

const COOKIE = "locator_session=";
const TOKEN_BYTES = 32;

const token = Bytes.reserve(TOKEN_BYTES);

function loadToken(): bool {
  host.rtcRead(WebPart.SESSION, token);
  return token.at(0) > 0;
}

export function endSessions(): void {
  host.rtcWrite(WebPart.SESSION, token.clear().put(0));
}

function makeToken(): void {
  host.randomFill(token);
  // 32 letters from a to p hold 128 bits.
  for (let i = 0; i < TOKEN_BYTES; i++) token.set(i, 97 + (token.at(i) & 15));
  host.rtcWrite(WebPart.SESSION, token);
}

/** Adds the cookie to the coming reply. */
export function grantSession(): void {
  if (!loadToken()) makeToken();
  headers.text("Set-Cookie: ").text(COOKIE).append(token).text("; Path=/; HttpOnly; SameSite=Strict\n");
}

export function holdsSession(cookies: Bytes): bool {
  const at = cookies.find(COOKIE);
  return at >= 0 && loadToken() && holdsSecret(cookies, at + COOKIE.length, token);
}
