import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { freePort, scratchFolder, start, until, untilListening } from "../../../test/support/process.ts";
import { findTool, hasTool } from "../../../test/support/tools.ts";
import { basic, startTestCompanion } from "../support.ts";
import { location, openLive, writeFile } from "./support.ts";

const users = { admin: "a long password" };
const login = basic("admin", users.admin);

/** A companion behind an nginx that proxies as the OwnTracks frontend's container does. */
async function behindNginx(httpFor, body) {
  const [port, folder] = [await freePort(), scratchFolder()];
  const origin = `http://127.0.0.1:${port}`;
  const companion = await startTestCompanion({ users, settings: { http: httpFor(origin) } });
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFile(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid pid; error_log stderr; events {}
    http {
      access_log off; ${temporary.join(" ")}
      upstream otrecorder { server ${new URL(companion.url).host}; }
      server {
        listen 127.0.0.1:${port};
        location /api/ { proxy_pass http://otrecorder/api/; }
        location /ws/ {
          proxy_pass http://otrecorder/ws/;
          proxy_http_version 1.1;
          proxy_set_header Upgrade $http_upgrade;
          proxy_set_header Connection upgrade;
        }
      }
    }`,
  );
  const nginx = start(findTool("nginx"), ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  try {
    await untilListening(port);
    await body(origin, companion);
  } finally {
    await Promise.all([nginx.stop("SIGKILL"), companion.stop()]);
  }
}

if (hasTool("nginx")) {
  test("behind the frontend's nginx, the refusal names the host and the setting", () =>
    behindNginx(
      () => ({}),
      async (origin) => {
        const response = await fetch(`${origin}/api/0/version`, { headers: login });
        assert.is(response.status, 403);
        assert.match((await response.json()).error, /"otrecorder".*http\.hosts/);
      },
    ));

  test("with the documented settings, all that the frontend asks works through its nginx", () =>
    behindNginx(
      (origin) => ({ hosts: ["otrecorder"], origins: [origin] }),
      async (origin, companion) => {
        const ask = (path) => companion.json(`${origin}/api/0/${path}`, { headers: login });
        assert.match((await fetch(`${origin}/api/0/version`)).headers.get("www-authenticate"), "Basic");
        const live = await openLive(origin, { ...login, origin });
        assert.equal(await live.ask("LAST"), []);
        await companion.send("owntracks/mira/phone", location(1_746_000_000));
        await until("the push", () => live.frames.join().includes('"lat":48.2'));
        assert.ok((await ask("version")).version);
        assert.equal(
          [await ask("list"), await ask("list?user=mira")],
          [{ results: ["mira"] }, { results: ["phone"] }],
        );
        assert.is((await ask("last"))[0].lat, 48.2);
        const day = "from=2025-04-30T00%3A00%3A00&to=2025-04-30T23%3A59%3A59";
        assert.is((await ask(`locations?${day}&user=mira&device=phone&format=json`)).data.length, 1);
        assert.match(
          await openLive(origin, { ...login, origin: "http://other.example" }).catch(String),
          "403",
        );
      },
    ));
}

test("only listed origins may send the browser's login, and null never", async () => {
  const settings = { http: { origins: ["https://map.example", "null"] } };
  const companion = await startTestCompanion({ users, settings });
  const ask = async (origin, more = {}, method = "GET") => {
    const { status, headers } = await companion.get("api/0/last", { method, headers: { origin, ...more } });
    return [status, headers.get("access-control-allow-credentials")];
  };
  try {
    assert.equal(await ask("https://map.example", {}, "OPTIONS"), [204, "true"]);
    assert.equal(await ask("https://map.example"), [401, "true"]);
    assert.equal(await ask("https://map.example", login), [200, "true"]);
    assert.equal(await ask("null", login), [200, null]);
    assert.equal(await ask("https://other.example", login), [403, null]);
    const refusal = await companion.get("api/0/last", { headers: { origin: "https://other.example" } });
    assert.match((await refusal.json()).error, /"https:\/\/other.example".*http\.origins/);
  } finally {
    await companion.stop();
  }
});

test.run();
