export const SECTOR_BYTES = 4096;
export const PARTITION_BYTES = 0x80000;
const WORD_BYTES = 4;

/** One operation of the chip: programming `data`, or erasing a sector if there is none. */
export interface Step {
  offset: number;
  data?: Uint8Array;
}

/** NOR flash: programming only clears bits, and only erasing a whole sector sets them again. */
export class Sectors {
  erases = 0;
  programmedBytes = 0;
  /** While set, collects every step, so that a power cut can replay only some of them. */
  journal?: Step[];

  constructor(readonly bytes: Buffer) {}

  program(offset: number, data: Uint8Array): void {
    this.journal?.push({ offset, data });
    this.programmedBytes += data.length;
    for (let i = 0; i < data.length; i++) this.bytes[offset + i]! &= data[i]!;
  }

  erase(offset: number, length = SECTOR_BYTES): void {
    this.journal?.push({ offset });
    this.erases++;
    this.bytes.fill(0xff, offset, offset + length);
  }

  /** Performs a step, or the first `share` of its words. */
  replay({ offset, data }: Step, share = 1): void {
    const length = Math.floor(((data?.length ?? SECTOR_BYTES) * share) / WORD_BYTES) * WORD_BYTES;
    if (data) this.program(offset, share < 1 ? data.subarray(0, length) : data);
    else this.erase(offset, length);
  }
}
