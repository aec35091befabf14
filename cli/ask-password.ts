import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { InputError } from "../protocol/input-error.ts";
import { decodeText } from "../protocol/text.ts";

/** Asks twice at a terminal, without echo; otherwise takes the first line of standard input. */
export async function askPassword(): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin)).split(/\r|\n/)[0] ?? "";
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string> {
    process.stderr.write(prompt);
    const { value, done } = await lines.next();
    process.stderr.write("\n");
    if (done) throw new InputError("no password was given");
    return value;
  }
  try {
    const password = await ask("Password: ");
    if (password !== (await ask("Once more: "))) throw new InputError("the two passwords differ");
    return password;
  } finally {
    terminal.close();
  }
}
