import {
  encodeNumber,
  findSection,
  globalExport,
  Reader,
  Section,
  withItemsAdded,
  withSection,
} from "./binary.ts";
import { workOf, type FunctionWork } from "./work.ts";

/** The global that numbers the runs of an instance from 1. A function is compiled once in each. */
export const RUN_NUMBER = "run number";
export const counterName = (index: number): string => `work ${index}`;

const float = (value: number): number[] => [0x44, ...new Uint8Array(Float64Array.of(value).buffer)];
const get = (global: number): number[] => [0x23, ...encodeNumber(global)];
const set = (global: number): number[] => [0x24, ...encodeNumber(global)];
const variable = (value: number): number[] => [0x7c, 1, ...float(value), 0x0b];
const add = (counter: number, cost: number): number[] => [
  ...get(counter),
  ...float(cost),
  0xa0,
  ...set(counter),
];

interface Globals {
  runNumber: number;
  /** The run in which the function was last compiled. */
  compiledIn: number;
  counter: number;
}

function meteredBody(
  bytes: Uint8Array,
  work: FunctionWork,
  { runNumber, compiledIn, counter }: Globals,
): number[] {
  const reader = new Reader(bytes, work.start);
  reader.number();
  const body = [...bytes.subarray(reader.at, work.code)];
  // if (compiledIn < runNumber) { compiledIn = runNumber; counter += compiling }
  body.push(...get(compiledIn), ...get(runNumber), 0x63, 0x04, 0x40);
  body.push(...get(runNumber), ...set(compiledIn), ...add(counter, work.compiling), 0x0b);
  let copied = work.code;
  for (const { at, cost } of work.charges) {
    body.push(...bytes.subarray(copied, at), ...add(counter, cost));
    copied = at;
  }
  body.push(...bytes.subarray(copied, work.end));
  return [...encodeNumber(body.length), ...body];
}

/**
 * For V8: the same module, adding its work to an exported counter, or for a profile to one for each function.
 * The start function runs only once here, so its run has a number that no later one passes.
 */
export function metered(bytes: Uint8Array, byFunction = false): Uint8Array {
  const functions = workOf(bytes);
  const runNumber = findSection(bytes, Section.GLOBAL).count;
  const firstCounter = runNumber + 1 + functions.length;
  const counters = Array.from({ length: byFunction ? functions.length : 1 }, (_, index) => index);
  const code = functions.flatMap((work, index) =>
    meteredBody(bytes, work, {
      runNumber,
      compiledIn: runNumber + 1 + index,
      counter: firstCounter + (byFunction ? index : 0),
    }),
  );
  const globals = [variable(Infinity), ...[...functions, ...counters].map(() => variable(0))];
  const exports = [
    globalExport(RUN_NUMBER, runNumber),
    ...counters.map((index) => globalExport(counterName(index), firstCounter + index)),
  ];
  const withCode = withSection(bytes, Section.CODE, functions.length, code);
  return withItemsAdded(withItemsAdded(withCode, Section.GLOBAL, globals), Section.EXPORT, exports);
}
