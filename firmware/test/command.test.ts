import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../protocol/paths.ts";
import { scratchFolder, start } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** What the command touches of ESP-IDF. Its idf.py prints its arguments; USB and CHIP say what is plugged in. */
function installIdf(folder, major, minor) {
  const python = execFileSync("python3", ["-c", "import sys; print(sys.executable)"], {
    encoding: "utf8",
  }).trim();
  const files = {
    "tools/cmake/version.cmake": `set(IDF_VERSION_MAJOR ${major})\nset(IDF_VERSION_MINOR ${minor})\n`,
    "export.sh": 'echo Activating; export IDF_PYTHON_ENV_PATH="$IDF_PATH/env"\n',
    "env/bin/python": `#!/bin/sh\nPYTHONPATH="${folder}/lib" exec "${python}" -S "$@"\n`,
    "tools/idf.py": `import os, sys
print("ran", *sys.argv[1:], os.environ.get("IDF_TARGET", ""))
sys.exit(int(os.environ.get("EXIT", 0)))`,
    "lib/serial/tools/list_ports.py": `import os
from types import SimpleNamespace as Port
def comports():
    return [Port(device="/dev/ttyS0", vid=None)] + [Port(device=d, vid=1) for d in os.environ.get("USB", "").split()]`,
    "lib/esptool/cmds.py": `import os
from types import SimpleNamespace as Chip
def detect_chip(port):
    print("Connecting....", end="")
    if "CHIP" not in os.environ: raise RuntimeError("No serial data received.")
    return Chip(CHIP_NAME=os.environ["CHIP"], hard_reset=lambda: None)`,
  };
  for (const [name, text] of Object.entries(files)) write(join(folder, name), text);
  chmodSync(join(folder, "env/bin/python"), 0o755);
}

/** A home folder with ESP-IDF, and a copy of the built command in a project of its own. */
function machine() {
  const home = scratchFolder();
  const [project, idf] = [join(home, "my project"), join(home, "esp/esp-idf")];
  for (const file of [
    "package.json",
    "dist/locator.js",
    "dist/program.cjs",
    "firmware/main/CMakeLists.txt",
  ]) {
    cpSync(packagePath(file), join(project, file));
  }
  symlinkSync(packagePath("node_modules"), join(project, "node_modules"));
  installIdf(idf, 5, 5);
  async function firmware(args, env = {}) {
    const running = start(process.execPath, [join(project, "dist/locator.js"), "firmware", ...args], {
      env: { PATH: process.env.PATH, HOME: home, IDF_PATH: idf, ...env },
    });
    const code = await running.exited;
    return {
      code,
      ran: /^ran (.*)/m.exec(running.stdout)?.[1].trim(),
      said: running.stdout + running.stderr,
    };
  }
  async function refuses(args, env, message) {
    const { code, ran, said } = await firmware(args, env);
    assert.equal({ code, ran }, { code: 1, ran: undefined });
    assert.match(said, message);
  }
  const configure = (target) => write(join(project, "sdkconfig"), `CONFIG_IDF_TARGET="${target}"\r\n`);
  return { home, project, idf, firmware, refuses, configure };
}

if (hasTool("python3") && hasTool("bash")) {
  test("build sets the target only when it changes, and passes on the exit code", async () => {
    const { firmware, configure } = machine();
    assert.is((await firmware(["build"])).ran, "set-target esp32 build");
    configure("esp32c3");
    assert.is((await firmware(["build"], { IDF_TARGET: "esp32" })).ran, "build");
    const changed = await firmware(["build", "--target", "esp32s3"], { EXIT: "2" });
    assert.equal([changed.ran, changed.code], ["set-target esp32s3 build", 2]);
    assert.match(changed.said, "sdkconfig.old");
  });

  test("flash and monitor find the port, and flash asks the chip what it is", async () => {
    const { firmware, configure } = machine();
    const plugged = { USB: "COM7", CHIP: "ESP32-C3" };
    assert.is((await firmware(["flash"], plugged)).ran, "-p COM7 set-target esp32c3 flash");
    configure("esp32c3");
    assert.is((await firmware(["flash", "--port", "COM2", "--target", "esp32c3"])).ran, "-p COM2 flash");
    assert.is((await firmware(["monitor"], { ESPPORT: "COM3" })).ran, "-p COM3 monitor");
  });

  test("the newest ESP-IDF is used unless one is named, and an active one is not activated again", async () => {
    const { home, idf, firmware } = machine();
    installIdf(join(home, "esp/v10.0/esp-idf"), 10, 0);
    assert.match((await firmware(["build"], { IDF_PATH: "" })).said, "ESP-IDF 10.0 in");
    rmSync(join(idf, "export.sh"));
    const active = await firmware(["build"], { IDF_PYTHON_ENV_PATH: join(idf, "env") });
    assert.match(active.said, /ESP-IDF 5\.5 in .*\nran /);
  });

  test("it says what is wrong with the board", async () => {
    const { home, refuses } = machine();
    await refuses(["flash"], {}, "No board was found on USB");
    await refuses(["flash"], { USB: "COM1 COM2" }, "COM1, COM2. Choose one with --port");
    await refuses(["flash", "--port", join(home, "tty")], {}, "There is no serial port");
    await refuses(["flash"], { USB: "COM1" }, /hold BOOT.*\nNo serial data received/);
    await refuses(["flash"], { USB: "COM1", CHIP: "ESP32-H2" }, "does not run on esp32h2");
    await refuses(["monitor"], { USB: "COM1" }, "`locator firmware flash` first");
  });

  test("it says what is wrong with the installation", async () => {
    const { home, project, idf, refuses } = machine();
    await refuses(["build", "--idf", home], {}, `${home} is not ESP-IDF`);
    rmSync(join(idf, "env"), { recursive: true });
    await refuses(["build"], {}, "ESP-IDF's Python is missing");
    write(join(idf, "export.sh"), "echo 'no compiler'; return 1");
    await refuses(["build"], {}, /install\.sh.*\nno compiler/);
    installIdf(idf, 5, 4);
    await refuses(["build"], {}, "is ESP-IDF 5.4, but the firmware needs 5.5");
    rmSync(join(project, "firmware"), { recursive: true });
    await refuses(["build"], {}, "a clone of the repository");
  });
}

test.run();
