import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../protocol/input-error.ts";
import { useAction, type Action, type Load } from "./hooks.ts";

interface Parent {
  children?: ComponentChildren;
}

export function Card({
  title,
  tools,
  children,
}: Parent & { title: string; tools?: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="row spread">
        <h2>{title}</h2>
        {tools && <div class="row">{tools}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ title, children }: Parent & { title: string }): VNode {
  return (
    <section class="card empty">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Notice({ kind, children }: Parent & { kind?: "warning" | "error" }): VNode {
  return (
    <p class={`notice ${kind ?? ""}`} role={kind === "error" ? "alert" : "status"}>
      {children}
    </p>
  );
}

export function Outcome({ of: { error, done } }: { of: Action }): VNode | null {
  if (error) return <Notice kind="error">{messageOf(error)}</Notice>;
  return done ? <Notice>{done}</Notice> : null;
}

/** Shows that a load is under way or has failed, and its value once there is one. */
export function Loaded<T>({ of, children }: { of: Load<T>; children(value: T): ComponentChildren }): VNode {
  return (
    <>
      {of.error && (
        <Notice kind="error">
          {of.error}{" "}
          <button type="button" class="link" onClick={of.reload}>
            Try again
          </button>
        </Notice>
      )}
      {of.value !== undefined
        ? children(of.value)
        : !of.error && (
            <p class="quiet" role="status">
              Loading…
            </p>
          )}
    </>
  );
}

/** Names with their values. Those without a value are left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(of).map(([name, value]) => (value ? [<dt>{name}</dt>, <dd>{value}</dd>] : null))}
    </dl>
  );
}

/** A network's name, which may be empty or run right to left. */
export function Ssid({ name }: { name: string }): VNode {
  return name ? <bdi class="name">{name}</bdi> : <i class="quiet">Hidden network</i>;
}

export function Dialog({ title, onClose, children }: Parent & { title: string; onClose(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Only closing gives the focus back to the control that opened it.
    return () => element?.close();
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <div class="stack">
        <div class="row spread">
          <h2 id={titleId} class="grow">
            {title}
          </h2>
          <button type="button" onClick={() => dialog.current?.close()}>
            Close
          </button>
        </div>
        {children}
      </div>
    </dialog>
  );
}

interface ConfirmProps extends Parent {
  label: string;
  question: string;
  /** The button's class. */
  look?: string;
  onConfirm(): Promise<void>;
}

/** A button that asks first. Phones' portal browsers do not all show `confirm()`. */
export function Confirm({ label, question, look = "danger", onConfirm, children }: ConfirmProps): VNode {
  const [asking, setAsking] = useState(false);
  const action = useAction();
  const proceed = (): void => action.run(() => onConfirm().then(() => setAsking(false)));
  return (
    <>
      <button type="button" class={look} onClick={() => setAsking(true)}>
        {label}
      </button>
      {asking && (
        <Dialog title={question} onClose={() => setAsking(false)}>
          <p>{children}</p>
          <Outcome of={action} />
          <div class="row">
            <button type="button" class="primary" disabled={action.busy} onClick={proceed}>
              {label}
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
