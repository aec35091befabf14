import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { createSecureContext } from "node:tls";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { decodeText } from "../../../protocol/text.ts";

/** Reads the PEM files that a setting names. `ca` may be a folder of them. */
export function readCertificates(
  folder: string,
  paths: { ca?: string; cert?: string; key?: string },
): { ca?: string; cert?: string; key?: string } {
  const read = (path: string): string =>
    statSync(path).isDirectory()
      ? readdirSync(path)
          .map((file) => read(join(path, file)))
          .join("\n")
      : decodeText(readFileSync(path));
  try {
    const [ca, cert, key] = [paths.ca, paths.cert, paths.key].map((path) => {
      const text = path && read(resolve(folder, path));
      // Node takes an empty file for none, and then trusts every public authority.
      if (path && !text?.includes("-----BEGIN ")) throw new Error(`${path} holds nothing in PEM form`);
      return text;
    });
    createSecureContext({ ca, cert, key });
    return { ca, cert, key };
  } catch (error) {
    throw new InputError(`cannot use the TLS certificates: ${messageOf(error)}`);
  }
}
