import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { nowSeconds } from "../../../core/base/time.ts";

// A Recorder view's `auth` holds HTTP Digest hashes (RFC 2617), so the realm and MD5 are given.
// Basic credentials are checked against the same hashes.

const REALM = "owntracks-recorder";
const NONCE_SECONDS = 600;

interface Lock {
  auth?: string[];
  password?: string;
}

/** "stale" is the right password with an old nonce, which a browser renews without asking. */
type Verdict = "right" | "wrong" | "stale" | "missing";

const md5 = (...parts: (string | undefined)[]): string =>
  createHash("md5").update(parts.join(":")).digest("hex");
const same = (a: string, b: string): boolean => timingSafeEqual(Buffer.from(md5(a)), Buffer.from(md5(b)));

function hashesFor({ auth = [], password }: Lock, user: string): string[] {
  return [...auth.map((hash) => hash.toLowerCase()), ...(password ? [md5(user, REALM, password)] : [])];
}

function checkBasic(lock: Lock, credentials: string): Verdict {
  const [user = "", ...password] = Buffer.from(credentials, "base64").toString().split(":");
  const given = md5(user, REALM, ...password);
  return hashesFor(lock, user).some((hash) => same(hash, given)) ? "right" : "wrong";
}

function checkDigest(lock: Lock, credentials: string, method: string, url: string): Verdict {
  // Node reads headers as Latin-1, and browsers send the name as UTF-8.
  const pairs = Buffer.from(credentials, "latin1")
    .toString()
    .matchAll(/\b(\w{1,20})=(?:"([^"]*)"|([^\s,]*))/g);
  const given = Object.fromEntries([...pairs].map(([, name = "", quoted, bare]) => [name, quoted ?? bare]));
  const { username = "", nonce = "", nc, cnonce, qop, uri = "", response = "" } = given;
  const expected = (hash: string): string => md5(hash, nonce, nc, cnonce, qop, md5(method, uri));
  // Behind a proxy, the browser's address has a prefix that ours lacks.
  if (!uri.endsWith(url) || !hashesFor(lock, username).some((hash) => same(expected(hash), response)))
    return "wrong";
  return Math.abs(nowSeconds() - parseInt(nonce)) <= NONCE_SECONDS ? "right" : "stale";
}

export function checkPassword(lock: Lock, method: string, url: string, authorization = ""): Verdict {
  const [, scheme, credentials = ""] = /^(Basic|Digest) +(.*)/i.exec(authorization) ?? [];
  if (!scheme) return "missing";
  return /basic/i.test(scheme) ? checkBasic(lock, credentials) : checkDigest(lock, credentials, method, url);
}

/** The nonce starts with its time, so that any instance can tell its age without shared state. */
export function challenge(stale: boolean): string {
  const nonce = `${nowSeconds()}-${randomBytes(12).toString("hex")}`;
  return `Digest realm="${REALM}", qop="auth", nonce="${nonce}"${stale ? ", stale=true" : ""}`;
}
