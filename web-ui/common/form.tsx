import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";
import type { Action } from "./hooks.ts";
import { Outcome } from "./parts.tsx";

interface FormProps {
  action: Action;
  submit: string;
  onSubmit(): Promise<string | void>;
  /** Buttons beside the one that submits. */
  others?: ComponentChildren;
  children?: ComponentChildren;
}

export function Form({ action, submit, onSubmit, others, children }: FormProps): VNode {
  const send = (event: Event): void => {
    event.preventDefault();
    if (!action.busy) action.run(onSubmit);
  };
  return (
    <form onSubmit={send} onInput={action.reset}>
      {children}
      <footer class="stack">
        <Outcome of={action} />
        <div class="row">
          <button class="primary">{action.busy ? "Working…" : submit}</button>
          {others}
        </div>
      </footer>
    </form>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onInput(value: string): void;
  help?: ComponentChildren;
  invalid?: boolean;
  /** Makes it a menu of values and their labels. */
  choices?: readonly (readonly [value: string, label: string])[];
  type?: "text" | "password" | "number" | "date" | "lines";
  placeholder?: string;
  autocomplete?: string;
  required?: boolean;
  min?: number;
  max?: number;
}

export function Field({ label, help, invalid, choices, type = "text", onInput, ...rest }: FieldProps): VNode {
  const id = useId();
  const control = {
    id,
    autocomplete: "off",
    autocapitalize: "none" as const,
    spellcheck: false,
    "aria-invalid": invalid || undefined,
    "aria-describedby": `${id}-help`,
    onInput: (event: Event) => onInput((event.target as HTMLInputElement).value),
    ...rest,
  };
  return (
    <div class="field grow">
      <label for={id}>{label}</label>
      {choices ? (
        <select {...control}>
          {choices.map(([value, text]) => (
            <option value={value}>{text}</option>
          ))}
        </select>
      ) : type === "lines" ? (
        <textarea rows={4} {...control} />
      ) : (
        <input type={type as "text"} {...control} />
      )}
      <small id={`${id}-help`}>{help}</small>
    </div>
  );
}
