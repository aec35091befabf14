import { writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { freePort, scratchFolder, start, untilListening, type Running } from "./process.ts";
import { findTool } from "./tools.ts";

export interface Mosquitto extends Running {
  port: number;
  url: string;
  folder: string;
}

/** Starts Mosquitto on loopback. Pass an earlier one's `port` and `folder` to restart it with its state. */
export async function startMosquitto(
  options: { port?: number; folder?: string; config?: string } = {},
): Promise<Mosquitto> {
  const { port = await freePort(), folder = scratchFolder(), config = "allow_anonymous true" } = options;
  const file = join(folder, "mosquitto.conf");
  const lines = [
    `user ${userInfo().username}`,
    "persistence true",
    `persistence_location ${folder}/`,
    "max_queued_messages 0",
    `listener ${port} 127.0.0.1`,
    config,
  ];
  writeFileSync(file, `${lines.join("\n")}\n`);
  const running = start(findTool("mosquitto") ?? "mosquitto", ["-c", file]);
  await untilListening(port);
  return Object.assign(running, { port, folder, url: `mqtt://127.0.0.1:${port}` });
}
