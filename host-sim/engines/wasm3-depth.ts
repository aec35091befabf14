/** Finds the deepest path through the code that wasm3 compiled, whatever the input. */

export interface CompiledFunction {
  address: number;
  entry: number;
  type: number;
  name: string;
  stackBytes: number;
  inTable: boolean;
}

export interface CompiledCode {
  /** How control leaves the operation at each address: see `flow_of` in firmware/sim/measured.c. */
  flows: Map<number, string>;
  functions: CompiledFunction[];
  word(address: number, index: number): number;
}

/** A chain of calls, with each function's share of the total. The total of a recursive one is Infinity. */
export interface Path {
  total: number;
  steps: { name: string; share: number }[];
}

interface Call {
  callee: CompiledFunction;
  direct: boolean;
  /** What the caller holds while the callee runs. */
  share: number;
}

interface Profile {
  own: number;
  calls: Call[];
}

function following(code: CompiledCode, address: number): number {
  let next = address + 4;
  while (!code.flows.has(next)) next += 4;
  return next;
}

/** Repeating a loop returns to its first frame, so these edges form no cycle. */
function successors(code: CompiledCode, address: number): number[] {
  const operand = (index: number): number => code.word(address, index);
  switch (code.flows.get(address)) {
    case "end":
      return [];
    case "jump":
      return [operand(1)];
    case "fork":
      return [operand(1), following(code, address)];
    case "fork on slot":
      return [operand(2), following(code, address)];
    case "switch":
      return Array.from({ length: operand(2) + 1 }, (_, index) => operand(3 + index));
    default:
      return [following(code, address)];
  }
}

function callees(code: CompiledCode, address: number): CompiledFunction[] {
  switch (code.flows.get(address)) {
    case "call entry":
      return code.functions.filter(({ entry }) => entry === code.word(address, 1));
    case "call function":
      return code.functions.filter((callee) => callee.address === code.word(address, 1));
    case "call type":
      return code.functions.filter(({ inTable, type }) => inTable && type === code.word(address, 3));
    default:
      return [];
  }
}

/** Each operation comes before all that can follow it. */
function operationsInOrder(code: CompiledCode, entry: number): number[] {
  const order: number[] = [];
  const seen = new Set([entry]);
  const path = [{ address: entry, rest: successors(code, entry) }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const next = top.rest.pop();
    if (next === undefined) order.push(path.pop()!.address);
    else if (!seen.has(next)) {
      seen.add(next);
      path.push({ address: next, rest: successors(code, next) });
    }
  }
  return order.reverse();
}

function frameProfile(code: CompiledCode, { entry }: CompiledFunction): Profile {
  const before = new Map([[entry, 0]]);
  const profile: Profile = { own: 0, calls: [] };
  for (const address of operationsInOrder(code, entry)) {
    const direct = code.flows.get(address) !== "call type";
    const targets = callees(code, address);
    // The first call of a function that is not yet compiled passes through one more operation.
    const compiles = direct && targets.some((callee) => code.flows.get(callee.entry) !== "end");
    const share = before.get(address)! + (compiles ? 2 : 1);
    profile.own = Math.max(profile.own, share);
    profile.calls.push(...targets.map((callee) => ({ callee, direct, share })));
    for (const next of successors(code, address)) before.set(next, Math.max(before.get(next) ?? 0, share));
  }
  return profile;
}

/**
 * An indirect call may reach any table entry of its type, which suggests cycles that no run has.
 * A cycle through one is therefore followed only once; a cycle of direct calls is recursion.
 */
function deepest(profiles: Map<CompiledFunction, Profile>): Path {
  const known = new Map<CompiledFunction, Path>();
  const chain: Call[] = [];
  let cyclesCut = 0;

  function follow(call: Call): Path | undefined {
    const earlier = chain.findIndex(({ callee }) => callee === call.callee);
    if (earlier < 0) return known.get(call.callee) ?? enter(call);
    if ([...chain.slice(earlier + 1), call].every(({ direct }) => direct)) {
      return { total: Infinity, steps: [{ name: call.callee.name, share: Infinity }] };
    }
    cyclesCut++;
    return undefined;
  }

  function enter(call: Call): Path {
    const { name } = call.callee;
    const { own, calls } = profiles.get(call.callee)!;
    const cutBefore = cyclesCut;
    let worst: Path = { total: own, steps: [{ name, share: own }] };
    chain.push(call);
    for (const inner of calls) {
      const rest = follow(inner);
      if (!rest || inner.share + rest.total <= worst.total) continue;
      worst = { total: inner.share + rest.total, steps: [{ name, share: inner.share }, ...rest.steps] };
    }
    chain.pop();
    if (cyclesCut === cutBefore) known.set(call.callee, worst);
    return worst;
  }

  return [...profiles.keys()]
    .map((callee) => follow({ callee, direct: true, share: 0 })!)
    .reduce((worst, path) => (path.total > worst.total ? path : worst));
}

/** Only the deepest call of each callee matters. */
function withoutRepeats({ own, calls }: Profile): Profile {
  const deepestFirst = calls.toSorted((a, b) => b.share - a.share);
  const isFirst = (call: Call): boolean =>
    deepestFirst.find(({ callee, direct }) => callee === call.callee && direct === call.direct) === call;
  return { own, calls: deepestFirst.filter(isFirst) };
}

/** The worst cases of interpreter frames without tail calls, and of bytes on wasm3's value stack. */
export function worstCases(code: CompiledCode): { frames: Path; valueStack: Path } {
  const frames = new Map<CompiledFunction, Profile>();
  const values = new Map<CompiledFunction, Profile>();
  for (const compiled of code.functions) {
    const profile = withoutRepeats(frameProfile(code, compiled));
    const share = compiled.stackBytes;
    frames.set(compiled, profile);
    values.set(compiled, { own: share, calls: profile.calls.map((call) => ({ ...call, share })) });
  }
  return { frames: deepest(frames), valueStack: deepest(values) };
}
