/** Look-ups in generated cities of two sizes. CPU time and memory come from /proc, so this needs Linux. */
import { createWriteStream, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { hashOf } from "../../companion/features/locate/learning.ts";
import { sqliteFile } from "../../companion/core/store/sqlite.ts";
import { scratchFolder, type Running } from "../../test/support/process.ts";
import { finished, quantile, serve, startImport } from "./server.ts";

const LOOK_UPS = 2000;
/** Each spot along a street hears five new access points and the five of the spot before. */
const NEW_PER_SPOT = 5;

function heardAt(spot: number): { bssid: string; rssi: number }[] {
  return Array.from({ length: 2 * NEW_PER_SPOT }, (_, n) => {
    const digits = hashOf(spot * NEW_PER_SPOT + n)
      .toString(16)
      .padStart(10, "0")
      .slice(-10);
    return { bssid: `10${digits}`.replace(/..\B/g, "$&:"), rssi: -50 - ((7 * n + spot) % 40) };
  });
}

function* survey(spots: number): Generator<string> {
  yield "MAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,AccuracyMeters,Type\n";
  for (let spot = 0; spot < spots; spot++) {
    // Streets of 500 spots, driven up one and down the next.
    const [street, along] = [Math.floor(spot / 500), spot % 500];
    const place = `${10 + street * 0.0005},${-30 + (street % 2 ? 499 - along : along) * 0.0004}`;
    const time = new Date((1_700_000_000 + 5 * spot) * 1000).toISOString();
    yield heardAt(spot)
      .map(({ bssid, rssi }) => `${bssid},Net,[ESS],${time},6,${rssi},${place},0,5,WIFI\n`)
      .join("");
  }
}

function usageOf({ child }: Running): { cpuMs: number; peakMb: number } {
  const [user, system] = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(" ").slice(13, 15);
  const peakKb = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1];
  return { cpuMs: 10 * (Number(user) + Number(system)), peakMb: Math.round((Number(peakKb) * 1024) / 1e6) };
}

async function importCity(data: string, spots: number): Promise<void> {
  const file = join(data, "survey.csv");
  await pipeline(survey(spots), createWriteStream(file));
  const running = startImport(data, file);
  let usage = usageOf(running);
  const watch = setInterval(() => {
    const now = running.child.exitCode === null ? usageOf(running) : usage;
    if (now.peakMb > 0) usage = now;
  }, 100);
  await finished(running).finally(() => clearInterval(watch));
  const megabytes = Math.round(statSync(sqliteFile(data)).size / 1e6);
  console.log(
    `  import ${running.stdout.trim()}: ${usage.cpuMs / 1000} s CPU, ${usage.peakMb} MB peak, ${megabytes} MB on disk`,
  );
}

async function lookUpInCity(data: string, spots: number): Promise<void> {
  const server = await serve(data);
  const before = usageOf(server);
  const times: number[] = [];
  for (let n = 0; n < LOOK_UPS; n++) {
    const aps = heardAt(hashOf(n) % spots);
    const began = performance.now();
    if (!(await server.locate(aps))) throw new Error("A surveyed spot was not located.");
    times.push(performance.now() - began);
  }
  const { cpuMs, peakMb } = usageOf(server);
  const each = ((cpuMs - before.cpuMs) / LOOK_UPS).toFixed(2);
  console.log(`  look-up: ${each} ms CPU, median ${quantile(times, 0.5).toFixed(1)} ms, ${peakMb} MB peak`);
  await server.stop();
}

export async function scale(): Promise<void> {
  for (const accessPoints of [100_000, 1_000_000]) {
    console.log(`${accessPoints} access points`);
    const data = scratchFolder();
    await importCity(data, accessPoints / NEW_PER_SPOT);
    await lookUpInCity(data, accessPoints / NEW_PER_SPOT);
  }
}
