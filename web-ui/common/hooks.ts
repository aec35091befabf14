import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../protocol/input-error.ts";

export interface Load<T> {
  /** Absent until the first answer for the present inputs. It stays during a reload. */
  value?: T;
  error?: string;
  busy: boolean;
  reload(): void;
}

/** Loads now and whenever the inputs change. An answer for earlier inputs is never shown. */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>, inputs: unknown[] = []): Load<T> {
  const key = JSON.stringify(inputs);
  const [round, setRound] = useState(0);
  const [state, setState] = useState<{ key?: string; round?: number; value?: T; error?: string }>({});
  useEffect(() => {
    const abort = new AbortController();
    const settle = (result: { value?: T; error?: string }): void => {
      if (abort.signal.aborted) return;
      setState((old) => ({ key, round, value: old.key === key ? old.value : undefined, ...result }));
    };
    load(abort.signal).then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error: messageOf(error) }),
    );
    return () => abort.abort();
  }, [key, round]);
  const current = state.key === key ? state : {};
  return { ...current, busy: current.round !== round, reload: () => setRound((n) => n + 1) };
}

export interface Action {
  busy: boolean;
  error?: unknown;
  /** The text that the last work returned. */
  done?: string;
  run(work: () => Promise<string | void>): void;
  /** Forgets the last outcome, which no longer applies once the input has changed. */
  reset(): void;
}

/** The state of something that the user has asked for. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run" | "reset">>({ busy: false });
  const run: Action["run"] = (work) => {
    setState({ busy: true });
    work().then(
      (done) => setState({ busy: false, done: done ?? undefined }),
      (error: unknown) => setState({ busy: false, error }),
    );
  };
  return { ...state, run, reset: () => setState(({ busy }) => ({ busy })) };
}

/** Calls the latest `tick` at an interval while the page is visible. */
export function useInterval(tick: () => void, ms: number): void {
  const latest = useRef(tick);
  latest.current = tick;
  useEffect(() => {
    const timer = setInterval(() => document.hidden || latest.current(), ms);
    return () => clearInterval(timer);
  }, [ms]);
}

/** Private windows and phones' portal browsers may refuse storage; the value then lasts for the visit. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** Text that this browser remembers. */
export function useStored(name: string, fallback = ""): [string, (value: string) => void] {
  const key = `locator.v1.${name}`;
  const [values, setValues] = useState<Record<string, string>>({});
  const set = (value: string): void => {
    withStorage((storage) => storage.setItem(key, value));
    setValues((old) => ({ ...old, [key]: value }));
  };
  return [values[key] ?? withStorage((storage) => storage.getItem(key)) ?? fallback, set];
}
