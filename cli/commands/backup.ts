import type { Command } from "commander";
import { backUp } from "../../companion/features/upkeep/backup.ts";
import { loadConfig } from "../../companion/core/config/load.ts";
import { storeOptions } from "../store-options.ts";

export function define(command: Command): void {
  storeOptions(command)
    .argument("<folder>", "a new folder; restore from it by serving it with --data")
    .action(async (folder: string, options: { data?: string; config?: string; db?: string }) => {
      await backUp(loadConfig({ ...options, settings: { db: options.db } }, []).config, folder);
      console.log(`Saved ${folder}`);
    });
}
