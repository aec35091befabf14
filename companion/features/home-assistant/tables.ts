declare module "../../core/store/tables.ts" {
  interface Tables {
    /** The topics that may hold a retained message, as JSON. A row outlives its device until they are cleared. */
    discovered: { user: string; device: string; topics: string };
  }
}

const createDiscovered = `
  create table discovered (
    "user" text not null, device text not null, topics text not null,
    constraint discovered_name primary key ("user", device))`;

export const MIGRATIONS = [createDiscovered];
