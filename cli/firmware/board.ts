import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync } from "node:fs";
import { InputError } from "../../protocol/input-error.ts";
import type { EspIdf } from "./esp-idf.ts";

/** ESP-IDF's Python has pyserial and esptool, which know every system's ports and every chip. */
const LIST_USB_PORTS = `
import json
from serial.tools.list_ports import comports
print(json.dumps(sorted(port.device for port in comports() if port.vid)))`;

const NAME_CHIP = `
import sys
from esptool.cmds import detect_chip
try:
    chip = detect_chip(sys.argv[1])
except Exception as error:
    sys.exit(str(error))
chip.hard_reset()
print("\\n" + chip.CHIP_NAME)`;

/** The last line that a script prints. */
function ask(idf: EspIdf, failure: string, script: string, ...args: string[]): string {
  const { status, stdout, stderr, error } = spawnSync(idf.python, ["-c", script, ...args], {
    env: idf.env,
    encoding: "utf8",
  });
  if (status !== 0) throw new InputError(`${failure}\n${error?.message ?? stderr.trim()}`);
  return stdout.trim().split(/\r?\n/).at(-1)!;
}

function onlyUsbPort(idf: EspIdf): string {
  const [port, ...others] = JSON.parse(
    ask(idf, "The serial ports could not be listed.", LIST_USB_PORTS),
  ) as string[];
  if (!port) {
    throw new InputError(
      "No board was found on USB. Check that the cable carries data, not only power, or name the port with --port.",
    );
  }
  if (others.length === 0) return port;
  throw new InputError(
    `There are several USB serial ports: ${[port, ...others].join(", ")}. Choose one with --port.`,
  );
}

function checkAccess(port: string): void {
  if (!existsSync(port)) throw new InputError(`There is no serial port ${port}.`);
  try {
    accessSync(port, constants.R_OK | constants.W_OK);
  } catch {
    throw new InputError(
      `You may not open ${port}. Add your user to its group (often dialout), then log in again.`,
    );
  }
}

export function choosePort(idf: EspIdf, named = process.env.ESPPORT): string {
  const port = named || onlyUsbPort(idf);
  // COM ports and addresses are not files.
  if (port.startsWith("/")) checkAccess(port);
  return port;
}

/** The ESP-IDF target of the chip on a port, such as esp32c3. */
export function detectTarget(idf: EspIdf, port: string): string {
  const failure = `No chip answered on ${port}. If it is asleep, hold BOOT, press and release RESET, and try again.`;
  return ask(idf, failure, NAME_CHIP, port).toLowerCase().replaceAll("-", "");
}
