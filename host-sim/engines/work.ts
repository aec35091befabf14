import { findSection, Reader, Section } from "./binary.ts";
import type { Module, Spend } from "./engine.ts";

/**
 * Estimates the instructions that the chip spends on a module. Both engines charge the same amounts at the same
 * places in its code, so they keep the same time. firmware/test/instructions.test.ts holds these to the count.
 */
const Cost = {
  LOAD: 150_000,
  LOAD_PER_FUNCTION: 1200,
  /** wasm3 compiles and runs the value of each global and the address of each data segment. */
  LOAD_PER_EXPRESSION: 7500,
  LOAD_PER_MEMORY_BYTE: 1,
  COMPILE: 4000,
  COMPILE_PER_BYTE: 90,
  HOST_CALL: 320,
  CALL: 115,
  LOOP_PASS: 18,
  MEMORY: 26,
  COPY: 120,
  OPERATOR: 11,
  BRANCH: 7,
  LOCAL_SET: 8,
  OPERAND: 2,
} as const;

const Op = {
  UNREACHABLE: 0x00,
  BLOCK: 0x02,
  LOOP: 0x03,
  IF: 0x04,
  BR: 0x0c,
  BR_IF: 0x0d,
  BR_TABLE: 0x0e,
  RETURN: 0x0f,
  CALL: 0x10,
  CALL_INDIRECT: 0x11,
  LOCAL_GET: 0x20,
  GLOBAL_GET: 0x23,
  FIRST_MEMORY: 0x28,
  MEMORY_SIZE: 0x3f,
  I32_CONST: 0x41,
  F32_CONST: 0x43,
  FIRST_NUMERIC: 0x45,
  PREFIX: 0xfc,
} as const;
const MEMORY_COPY = 10;
const MEMORY_FILL = 11;

/** An amount that is due whenever the code at an offset in the module is reached. */
export interface Charge {
  at: number;
  cost: number;
}

export interface FunctionWork {
  /** The offsets of the body's size, of its first instruction, and of its end. */
  start: number;
  code: number;
  end: number;
  /** Due at its first call in a run. */
  compiling: number;
  charges: Charge[];
}

/** Steps over the operands of an instruction, and returns its cost. */
function readInstruction(reader: Reader, op: number, imports: number): number {
  const skip = (numbers: number, cost: number): number => {
    while (numbers-- > 0) reader.number();
    return cost;
  };
  if (op === Op.PREFIX) {
    const kind = reader.number();
    return skip(kind === MEMORY_COPY ? 2 : Number(kind === MEMORY_FILL), Cost.COPY);
  }
  if (op >= Op.FIRST_NUMERIC) return Cost.OPERATOR;
  if (op >= Op.F32_CONST) return ((reader.at += op === Op.F32_CONST ? 4 : 8), Cost.OPERAND);
  if (op >= Op.I32_CONST || op === Op.LOCAL_GET) return skip(1, Cost.OPERAND);
  if (op >= Op.FIRST_MEMORY) return skip(op < Op.MEMORY_SIZE ? 2 : 1, Cost.MEMORY);
  if (op > Op.LOCAL_GET) return skip(1, op < Op.GLOBAL_GET ? Cost.LOCAL_SET : Cost.OPERATOR);
  if (op === Op.CALL) return reader.number() < imports ? Cost.HOST_CALL : Cost.CALL;
  if (op === Op.CALL_INDIRECT) return skip(2, Cost.CALL);
  if (op === Op.BR_TABLE) return skip(reader.number() + 1, Cost.OPERATOR);
  if (op === Op.IF || op === Op.BR || op === Op.BR_IF) return skip(1, Cost.BRANCH);
  if (op === Op.BLOCK || op === Op.LOOP) return skip(1, 0);
  return op > Op.CALL_INDIRECT ? Cost.OPERATOR : 0;
}

/** Only where wasm3 is sure to emit an operation can its engine attach a charge. */
function canCarryCharge(op: number): boolean {
  const branches: number[] = [Op.IF, Op.BR_IF, Op.BR_TABLE, Op.CALL, Op.CALL_INDIRECT];
  return branches.includes(op) || (op >= Op.GLOBAL_GET && op < Op.MEMORY_SIZE) || op >= Op.FIRST_NUMERIC;
}

/** One charge for each stretch of code that control enters only at its start and leaves only at its end. */
function chargesOf(reader: Reader, end: number, imports: number): Charge[] {
  const charges: Charge[] = [];
  let stretch: Charge = { at: 0, cost: 0 };
  while (reader.at < end) {
    const at = reader.at;
    const op = reader.byte();
    stretch.cost += readInstruction(reader, op, imports);
    if (!stretch.at && canCarryCharge(op)) charges.push(Object.assign(stretch, { at }));
    if (op === Op.UNREACHABLE || (op >= Op.LOOP && op <= Op.RETURN)) {
      stretch = { at: 0, cost: op === Op.LOOP ? Cost.LOOP_PASS : 0 };
    }
  }
  return charges;
}

/** For each function that the module defines. */
export function workOf(bytes: Uint8Array): FunctionWork[] {
  const { items, count } = findSection(bytes, Section.CODE);
  const imports = findSection(bytes, Section.IMPORT).count;
  const reader = new Reader(bytes, items);
  return Array.from({ length: count }, () => {
    const start = reader.at;
    const end = reader.number() + reader.at;
    for (let numbers = 2 * reader.number(); numbers > 0; numbers--) reader.number();
    const compiling = Cost.COMPILE + (end - start) * Cost.COMPILE_PER_BYTE;
    return { start, code: reader.at, end, compiling, charges: chargesOf(reader, end, imports) };
  });
}

/** Parsing and linking a module, and unloading it. */
function loadingWork({ bytes, memoryBytes }: Module): number {
  const count = (id: number): number => findSection(bytes, id).count;
  return (
    Cost.LOAD +
    (count(Section.IMPORT) + count(Section.CODE)) * Cost.LOAD_PER_FUNCTION +
    (count(Section.GLOBAL) + count(Section.DATA)) * Cost.LOAD_PER_EXPRESSION +
    memoryBytes * Cost.LOAD_PER_MEMORY_BYTE
  );
}

export const isValid = ({ bytes }: Module): boolean => WebAssembly.validate(bytes as BufferSource);

const loading = new WeakMap<Module, number>();

/** Passes on the work of one run as it grows. */
export class WorkAccount {
  private settled: number;

  constructor(
    module: Module,
    private readonly spend?: Spend,
  ) {
    if (!loading.has(module)) loading.set(module, isValid(module) ? loadingWork(module) : 0);
    this.settled = -loading.get(module)!;
  }

  /** `total` is what the module's code has been charged in this run. */
  settle(total: number): void {
    const due = total - this.settled;
    this.settled = total;
    this.spend?.(due);
  }
}
