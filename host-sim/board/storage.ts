import { Status } from "../../protocol/host-calls.ts";
import { Duration } from "../energy/model.ts";
import { LEGACY_NAMESPACE, LEGACY_TYPES, MAX_KEY_LENGTH, Nvs, OUR_NAMESPACE } from "../flash/nvs.ts";
import { Sectors } from "../flash/sectors.ts";
import { TEARS, tearWrite } from "../flash/tear.ts";
import { nextShare } from "../random.ts";
import { fill, type Calls, type Context } from "./context.ts";
import { Halt } from "./timeline.ts";

/** Host calls for the key-value flash. */
export class Storage {
  private readonly sectors: Sectors;
  private nvs: Nvs;
  private pass: string[] = [];

  constructor(private readonly context: Context) {
    this.sectors = new Sectors(Buffer.from(context.job.flash.buffer));
    this.nvs = new Nvs(this.sectors);
  }

  startWake(): void {
    this.pass = [];
    this.context.time.spend(
      "nvs",
      Math.max(Duration.NVS_START, this.nvs.keyCount * Duration.NVS_START_PER_KEY),
    );
  }

  calls(): Calls<"kv_" | "legacy_"> {
    return {
      kv_get: (key, room) => this.withKey(key, (name) => this.read(room, this.nvs.get(OUR_NAMESPACE, name))),
      kv_set: (key, value) =>
        this.withKey(key, (name) => this.write((nvs) => nvs.set(OUR_NAMESPACE, name, value))),
      kv_erase: (key) => this.withKey(key, (name) => this.write((nvs) => nvs.erase(OUR_NAMESPACE, name))),
      kv_next: (rewind, room) => this.mounted(() => this.nextKey(rewind !== 0, room)),
      kv_free: () => this.mounted(() => this.nvs.freeEntries),
      legacy_get: (type, key, room) =>
        type in LEGACY_TYPES
          ? this.withKey(key, (name) =>
              this.read(room, this.nvs.get(LEGACY_NAMESPACE, name, LEGACY_TYPES[type])),
            )
          : Status.INVALID,
      legacy_erase: (key) =>
        key.length > 0
          ? this.withKey(key, (name) => this.eraseLegacy(name))
          : this.mounted(() => this.clearLegacy()),
    };
  }

  private mounted(action: () => number): number {
    return this.nvs.mounted ? action() : Status.UNMOUNTED;
  }

  private withKey(key: Uint8Array, action: (name: string) => number): number {
    if (key.length === 0 || key.length > MAX_KEY_LENGTH || key.includes(0)) return Status.INVALID;
    return this.mounted(() => action(key.reduce((name, byte) => name + String.fromCharCode(byte), "")));
  }

  private read(room: Uint8Array, value?: Uint8Array): number {
    this.context.time.pass(Duration.KEY_LOOKUP + (value?.length ?? 0) * Duration.FLASH_READ_PER_BYTE);
    return fill(room, value);
  }

  private nextKey(rewind: boolean, room: Uint8Array): number {
    if (rewind) this.pass = this.nvs.keys(OUR_NAMESPACE);
    this.context.time.pass(Duration.KEY_LISTED);
    const length = fill(room, Buffer.from(this.pass.at(-1) ?? "", "latin1"));
    if (length > 0) this.pass.pop();
    return length;
  }

  private eraseLegacy(name: string): number {
    return this.write((nvs) => nvs.erase(LEGACY_NAMESPACE, name));
  }

  /** NVS has no transactions: the keys go one by one, and power can fail between any two. */
  private clearLegacy(): number {
    const failed = this.nvs.keys(LEGACY_NAMESPACE).some((name) => this.eraseLegacy(name) !== Status.OK);
    return failed ? Status.FAILED : Status.OK;
  }

  private write(change: (nvs: Nvs) => number): number {
    const { job, meter, time } = this.context;
    const { sectors } = this;
    const interruption = ++meter.writes === job.interruption?.atWrite ? job.interruption : undefined;
    let status: number = Status.FAILED;
    if (interruption) {
      const random = (): number => nextShare(job.memory.random);
      tearWrite(sectors, change, interruption.tear ?? TEARS[Math.floor(random() * TEARS.length)]!, random);
      if (!interruption.cutsPower) this.nvs = new Nvs(sectors);
    } else {
      status = change(this.nvs);
    }
    const { erases, programmedBytes } = sectors;
    sectors.erases = sectors.programmedBytes = 0;
    meter.erases += erases;
    if (interruption?.cutsPower) throw new Halt("cut");
    time.pass(
      Duration.KEY_LOOKUP +
        Duration.FLASH_WRITE +
        programmedBytes * Duration.FLASH_WRITE_PER_BYTE +
        erases * Duration.SECTOR_ERASE,
    );
    return status;
  }
}
