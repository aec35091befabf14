import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { SETTINGS, type Setting } from "../../protocol/settings.ts";
import { Field } from "../common/form.tsx";
import { HttpError } from "../common/http.ts";
import type { SettingValues } from "./api.ts";

/** Settings as saved, with the edits that are not saved yet. */
export interface Draft {
  saved: SettingValues;
  /** By key, as typed. */
  edits: Record<string, string | boolean>;
  edit(key: string, value: string | boolean): void;
  /** The edits as the device takes them. */
  changes: SettingValues;
  clear(): void;
}

export function useDraft(saved: SettingValues): Draft {
  const [edits, setEdits] = useState<Draft["edits"]>({});
  const changes: SettingValues = {};
  for (const setting of SETTINGS) {
    const value = edits[setting.key];
    if (typeof value !== "string") {
      if (value !== undefined) changes[setting.key] = value;
    } else if (setting.type === "text") {
      // A phone's keyboard adds spaces by itself, but in a password they may be meant.
      changes[setting.key] = (setting.key.endsWith("password") ? value : value.trim()) || null;
    } else {
      changes[setting.key] = Number(value);
    }
  }
  const edit: Draft["edit"] = (key, value) => setEdits((old) => ({ ...old, [key]: value }));
  return { saved, edits, edit, changes, clear: () => setEdits({}) };
}

export function SavedSecret({ label, onChange }: { label: string; onChange(): void }): VNode {
  return (
    <div class="row spread field">
      <label>
        {label}
        <small>Saved, and never shown.</small>
      </label>
      <button type="button" aria-label={`Change ${label}`} onClick={onChange}>
        Change
      </button>
    </div>
  );
}

interface SettingProps {
  setting: Setting;
  draft: Draft;
  /** The last failure to save, which shows here if it names this setting. */
  error?: unknown;
}

export function SettingField({ setting, draft, error }: SettingProps): VNode | null {
  const { key, label, help } = setting;
  const value = draft.edits[key] ?? draft.saved[key] ?? "";
  const refusal = error instanceof HttpError && error.field === key ? error.message : undefined;
  const field = {
    label,
    help: refusal ? <span class="danger">{refusal}</span> : help,
    invalid: refusal !== undefined,
    value: String(value),
    onInput: (text: string) => draft.edit(key, text),
  };
  if (setting.type === "flag") {
    return (
      <div class="field">
        <label>
          <input type="checkbox" checked={value === true} onInput={() => draft.edit(key, value !== true)} />
          {label}
        </label>
        <small>{help}</small>
      </div>
    );
  }
  if (setting.type === "number") {
    const { choices, min, max } = setting;
    if (choices) return <Field {...field} choices={choices.map((text, n) => [String(n), text])} />;
    return <Field {...field} type="number" required min={min} max={max} />;
  }
  if (setting.type === "networks") return null;
  if (!setting.setFlag) return <Field {...field} placeholder={setting.default} />;
  const isSet = draft.saved[setting.setFlag];
  if (isSet && !(key in draft.edits))
    return <SavedSecret label={label} onChange={() => draft.edit(key, "")} />;
  return (
    <Field
      {...field}
      type={setting.form === "pem" ? "lines" : "password"}
      autocomplete="new-password"
      placeholder={isSet ? "Leave empty to remove it" : undefined}
    />
  );
}
