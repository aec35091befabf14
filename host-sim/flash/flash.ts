import { LegacyType, Status } from "../../protocol/host-calls.ts";
import { LEGACY_NAMESPACE, LEGACY_TYPES, Nvs, OUR_NAMESPACE } from "./nvs.ts";
import { FORMAT_VERSION, Page } from "./page.ts";
import { PARTITION_BYTES, SECTOR_BYTES, Sectors } from "./sectors.ts";

function check(status: number, key: string): void {
  if (status !== Status.OK) throw new Error(`Cannot change the flash key ${key}: status ${status}`);
}

/** The NVS partition of a device, to inspect and to seed while the device is not running. */
export class Flash {
  /** Shared with the thread that runs the device. */
  readonly bytes = Buffer.from(new SharedArrayBuffer(PARTITION_BYTES));
  private mount?: { nvs: Nvs; copy: Buffer; original: Buffer };

  constructor(image?: Uint8Array) {
    if (image) this.bytes.set(image);
    else this.bytes.fill(0xff);
  }

  clone(): Flash {
    return new Flash(this.bytes);
  }

  keys(): string[] {
    return this.nvs().keys(OUR_NAMESPACE);
  }

  legacyKeys(): string[] {
    return this.nvs().keys(LEGACY_NAMESPACE);
  }

  get(key: string): Buffer | undefined {
    const value = this.nvs().get(OUR_NAMESPACE, key);
    return value && Buffer.from(value);
  }

  freeEntries(): number {
    return this.nvs().freeEntries;
  }

  set(key: string, value: Uint8Array): void {
    this.change((nvs) => check(nvs.set(OUR_NAMESPACE, key, value), key));
  }

  erase(key: string): void {
    this.change((nvs) => check(nvs.erase(OUR_NAMESPACE, key), key));
  }

  /** Stores a value of a LegacyType as ESP32_Locator would. */
  setLegacy(key: string, type: number, value: number | string | Uint8Array): void {
    const bytes =
      typeof value === "number"
        ? Buffer.of(value, value >> 8).subarray(0, type === LegacyType.U8 ? 1 : 2)
        : Buffer.from(value);
    this.change((nvs) => check(nvs.set(LEGACY_NAMESPACE, key, bytes, LEGACY_TYPES[type]), key));
  }

  /** Gives the last page a newer format version, which NVS refuses to mount. */
  makeUnmountable(): void {
    new Page(new Sectors(this.bytes), PARTITION_BYTES - SECTOR_BYTES).activate(0, FORMAT_VERSION - 1);
  }

  /** Mounting repairs torn writes, which is the device's job, so looking happens on a copy. */
  private mounted(): NonNullable<Flash["mount"]> {
    if (!this.mount?.original.equals(this.bytes)) {
      const copy = Buffer.from(this.bytes);
      this.mount = { original: Buffer.from(copy), nvs: new Nvs(new Sectors(copy)), copy };
    }
    return this.mount;
  }

  private nvs(): Nvs {
    return this.mounted().nvs;
  }

  private change(write: (nvs: Nvs) => void): void {
    const { nvs, copy, original } = this.mounted();
    if (!nvs.mounted) throw new Error("The flash does not mount");
    write(nvs);
    this.bytes.set(copy);
    original.set(copy);
  }
}
