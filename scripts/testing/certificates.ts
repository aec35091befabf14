import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { scratchFolder } from "./process.ts";

/** Paths of PEM files. */
export interface KeyPair {
  cert: string;
  key: string;
}

export interface Authority extends KeyPair {
  /** A certificate for servers or clients. `names` is OpenSSL's subjectAltName. */
  issue(commonName: string, names?: string): KeyPair;
}

function create(commonName: string, extra: string[]): KeyPair {
  const folder = scratchFolder();
  const pair = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
  const files = ["-subj", `/CN=${commonName}`, "-keyout", pair.key, "-out", pair.cert];
  execFileSync("openssl", [...request, ...files, ...extra], { stdio: "pipe" });
  return pair;
}

/** A throw-away certificate authority, made with `openssl`. */
export function createAuthority(): Authority {
  const ca = create("Test CA", []);
  return {
    ...ca,
    issue: (commonName, names = "DNS:localhost,IP:127.0.0.1") =>
      create(commonName, [
        ...["-CA", ca.cert, "-CAkey", ca.key],
        ...["-addext", `subjectAltName=${names}`, "-addext", "basicConstraints=CA:FALSE"],
      ]),
  };
}
