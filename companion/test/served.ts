import { startLocator, until } from "../../test/support/process.ts";

const started = [];

/** For after a suite: a server that a failed test left running would keep the file from ending. */
export const stopServed = () => Promise.all(started.map((running) => running.stop("SIGKILL")));

/** The built `locator serve` as a process of its own, on free ports unless `args` name some. */
export async function serve(data: string, args: string[] = [], options = {}) {
  const running = startLocator(
    ["serve", "--data", data, "--http-port", "0", "--mqtt-port", "0", ...args],
    options,
  );
  started.push(running);
  const banner = () => /API: (\S+)\nMQTT: (\S+)\n/.exec(running.stdout);
  await until("locator serve", () => banner() ?? running.child.exitCode !== null);
  const [, url, mqttUrl] = banner() ?? [];
  if (!url) throw new Error(running.stderr);
  const json = async (path: string, init?: RequestInit) => (await fetch(`${url}${path}`, init)).json();
  return Object.assign(running, { url, mqttUrl, json });
}
