import { generateKeyPairSync, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import forge from "node-forge";
import { scratchFolder } from "./process.ts";

/** Paths of PEM files. */
export interface KeyPair {
  cert: string;
  key: string;
}

export interface Authority extends KeyPair {
  /** A certificate for servers or clients. `names` is like `DNS:localhost,IP:127.0.0.1`. */
  issue(commonName: string, names?: string): KeyPair;
}

interface Signer {
  certificate: forge.pki.Certificate;
  key: forge.pki.rsa.PrivateKey;
}

const DAY_MS = 86_400_000;

function create(commonName: string, extensions: object[], issuer?: Signer): Signer & { files: KeyPair } {
  const pem = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({
    type: "pkcs1",
    format: "pem",
  });
  const key = forge.pki.privateKeyFromPem(pem.toString());
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.setRsaPublicKey(key.n, key.e);
  certificate.serialNumber = `01${randomBytes(8).toString("hex")}`;
  certificate.validity = {
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + DAY_MS),
  };
  certificate.setSubject([{ name: "commonName", value: commonName }]);
  certificate.setIssuer((issuer?.certificate ?? certificate).subject.attributes);
  certificate.setExtensions(extensions);
  certificate.sign(issuer?.key ?? key, forge.md.sha256.create());

  const folder = scratchFolder();
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  writeFileSync(files.cert, forge.pki.certificateToPem(certificate).replaceAll("\r", ""));
  writeFileSync(files.key, pem);
  return { certificate, key, files };
}

function altName(name: string): object {
  return name.startsWith("IP:") ? { type: 7, ip: name.slice(3) } : { type: 2, value: name.slice(4) };
}

/** A throw-away certificate authority. */
export function createAuthority(): Authority {
  const ca = create(`Test CA ${randomBytes(4).toString("hex")}`, [{ name: "basicConstraints", cA: true }]);
  return {
    ...ca.files,
    issue: (commonName, names = "DNS:localhost,IP:127.0.0.1") =>
      create(commonName, [{ name: "subjectAltName", altNames: names.split(",").map(altName) }], ca).files,
  };
}
