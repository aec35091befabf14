import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder } from "../../test/support/process.ts";
import { loadConfig } from "../core/config/load.ts";
import { normalName } from "../core/base/names.ts";
import { parseTime } from "../core/base/time.ts";
import { matches } from "../core/base/topics.ts";

function fileWith(content) {
  const file = join(scratchFolder(), "config.yaml");
  writeFileSync(file, content);
  return file;
}
const load = (content, options = {}) => loadConfig({ config: fileWith(content), ...options }, []);

test("by default it listens on loopback and names no outside service", () => {
  const { http, mqtt, broker, db } = loadConfig({ data: scratchFolder() }, []).config;
  assert.equal([http.host, http.port, mqtt.host, mqtt.port], ["127.0.0.1", 8083, "127.0.0.1", 1883]);
  assert.equal([broker.url, db], [undefined, undefined]);
});

test("YAML and JSON read alike, however they were saved", () => {
  for (const text of ["keys:\n  a-b: sécret\nhttp:\n", '{\n\t"keys": {"a-b": "sécret"}\n}\n']) {
    const saved = [text, `\ufeff${text.replaceAll("\n", "\r\n")}`, Buffer.from(`\ufeff${text}`, "utf16le")];
    saved.push(Buffer.from(text, "latin1"));
    for (const content of saved) assert.equal(load(content).config.keys, { "a-b": "sécret" });
    assert.equal(
      saved.map((content) => /read as Windows-1252/.test(load(content).warnings.join())),
      [false, false, false, true],
    );
  }
});

test("the data folder's own file is found, and paths start from the file", () => {
  const data = dirname(fileWith("retentionDays: 3"));
  assert.is(loadConfig({ data }, []).config.retentionDays, 3);
  const { config } = load("data: store");
  assert.is(config.data, join(config.folder, "store"));
});

test("the Recorder's file is read; the environment beats it, and options beat both", () => {
  const file = `# comment\nOTR_HOST="broker"\nOTR_PORT=8883;\nOTR_CAFILE='ca.pem'\nOTR_USER="file"\nOTR_PASS="a#b c"
OTR_CLIENTID="file"\nOTR_TOPICS="owntracks/# extra/+/+"\nOTR_HTTPPORT=1`;
  Object.assign(process.env, { OTR_USER: "environment", OTR_CLIENTID: "environment" });
  const { config } = load(file, { variables: { OTR_CLIENTID: "option" }, settings: { http: { port: 2 } } });
  for (const name of ["OTR_USER", "OTR_CLIENTID"]) delete process.env[name];
  const { url, username, password, clientId, ca } = config.broker;
  assert.equal(
    [url, username, password, clientId, ca],
    ["mqtts://broker:8883", "environment", "a#b c", "option", "ca.pem"],
  );
  assert.equal([config.topics, config.http.port], [["owntracks/#", "extra/+/+"], 2]);
  assert.is(load('OTR_HOST="broker"\nOTR_PORT=0').config.broker.url, undefined);
});

test("faults are named, and a misspelt section is reported", () => {
  const cases = [
    ["http:\n  prot: 1", /http: Unrecognized key: "prot"/],
    ["keys:\n  a-b: 0123", /keys\.a-b: expected text; put quotes around it/],
    ["broker:\n  url: http://x", /broker\.url: expected an address/],
    ["topics: [a/#/b]", /topics\.0: expected an MQTT topic filter/],
    ["keys: {a: secret", /is not valid YAML or JSON: (?!.*secret)/s],
    ["- a", /must hold settings/],
    ["OTR_HTTPPORT=web", /http\.port: expected a port number/],
    ["OTR_HOST=a\nwhat", /line 2/],
    ["#".repeat(5 << 20), /over 4 MiB/],
  ];
  for (const [content, cause] of cases) assert.throws(() => load(content), cause);
  assert.throws(
    () => loadConfig({ config: join(scratchFolder(), "none") }, []),
    /cannot read the configuration/,
  );
  assert.equal(load("freinds: {}\nkeys: {}").unknownKeys, ["freinds"]);
});

test("names, times and topic filters", () => {
  assert.equal(
    ["Tab_S9", "Jörg", "a b/c"].map((name) => normalName(name)),
    ["tab-s9", "j--rg", "a-b-c"],
  );
  const times = ["2024-01", "2024-01-01T01+01", "2024-01-01T01:00:00 01:00", "2023-12-31 23:30:00.5-0030"];
  assert.equal(times.map(parseTime), Array(4).fill(1704067200));
  assert.equal(["2024", "2024-13", "2023-02-29", "2024-01-01T25"].map(parseTime), Array(4).fill(undefined));
  assert.equal(
    ["a/#", "a/+", "+/b", "#", "a", "a/b/+", "a/b/#"].map((f) => +matches(f, "a/b")),
    [1, 1, 1, 1, 0, 0, 1],
  );
});

test.run();
