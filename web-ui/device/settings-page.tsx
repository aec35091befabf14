import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SETTINGS, type Setting } from "../../protocol/settings.ts";
import { Form } from "../common/form.tsx";
import { useAction, useLoad } from "../common/hooks.ts";
import { Card, Confirm, Dialog, Loaded, Notice, Ssid } from "../common/parts.tsx";
import { api, type SettingValues } from "./api.ts";
import type { Absence } from "./away.tsx";
import { Blocklist } from "./blocklist.tsx";
import { exposureWarning } from "./exposure.ts";
import { SettingField, useDraft } from "./setting-field.tsx";
import { JoinForm } from "./setup.tsx";

/** The WiFi group is set by joining. Advanced comes last. */
const GROUPS = [...new Set(SETTINGS.map((setting) => setting.group))]
  .filter((group) => group !== "WiFi")
  .sort((a, b) => Number(a === "Advanced") - Number(b === "Advanced"));

interface SettingsProps {
  /** The field for map tiles. */
  children: VNode;
  onAway(absence: Absence): void;
  /** Says whether there are edits that are not saved. */
  onEdited(edited: boolean): void;
  onSaved(): void;
}

function HomeNetwork({ ssid, onAway }: { ssid: string } & Pick<SettingsProps, "onAway">): VNode {
  const [joining, setJoining] = useState(false);
  const forget = (): Promise<void> => api("wifi/forget", "POST").then(() => onAway({ for: "forgetting" }));
  return (
    <Card title="Home network">
      <p>{ssid ? <Ssid name={ssid} /> : "None"}</p>
      <div class="row">
        <button onClick={() => setJoining(true)}>Choose</button>
        {ssid && (
          <Confirm label="Forget" question="Forget the home network?" onConfirm={forget}>
            The device restarts with its own network, ESP32_Locator. Scans and other settings stay.
          </Confirm>
        )}
      </div>
      {joining && (
        <Dialog title="Choose your home network" onClose={() => setJoining(false)}>
          <JoinForm onAway={onAway} />
        </Dialog>
      )}
    </Card>
  );
}

function SettingsForm({
  loaded,
  onEdited,
  onSaved,
}: { loaded: SettingValues } & Pick<SettingsProps, "onEdited" | "onSaved">): VNode {
  const [saved, setSaved] = useState(loaded);
  const draft = useDraft(saved);
  const action = useAction();
  const edited = Object.keys(draft.edits).length > 0;
  const warning = exposureWarning({ ...saved, ...draft.changes });
  useEffect(() => document.querySelector<HTMLElement>("form [aria-invalid]")?.focus(), [action.error]);
  useEffect(() => onEdited(edited), [edited]);

  const save = async (): Promise<string> => {
    await api("settings", "POST", draft.changes);
    setSaved(await api("settings"));
    draft.clear();
    onSaved();
    return "Saved.";
  };
  const group = (name: Setting["group"]): VNode => (
    <Card title={name}>
      {SETTINGS.filter((setting) => setting.group === name).map((setting) => (
        <SettingField key={setting.key} setting={setting} draft={draft} error={action.error} />
      ))}
      {warning && (name === "Sending" || name === "Away from home") && (
        <Notice kind="warning">{warning}</Notice>
      )}
    </Card>
  );
  const undoEdits = (): void => {
    draft.clear();
    action.reset();
  };
  const undo = edited && (
    <>
      <button type="button" onClick={undoEdits}>
        Undo
      </button>
      <small>Not saved yet</small>
    </>
  );
  return (
    <div class="settings">
      <Form
        action={edited ? { ...action, done: undefined } : action}
        submit="Save"
        others={undo}
        onSubmit={save}
      >
        {GROUPS.map(group)}
      </Form>
    </div>
  );
}

export function SettingsPage({ children, onAway, ...handlers }: SettingsProps): VNode {
  const settings = useLoad(() => api<SettingValues>("settings"));
  return (
    <div class="stack narrow">
      <Loaded of={settings}>
        {(values) => (
          <>
            <HomeNetwork ssid={String(values.wifi_ssid ?? "")} onAway={onAway} />
            <SettingsForm loaded={values} {...handlers} />
            <Blocklist />
            <Card title="Map">{children}</Card>
          </>
        )}
      </Loaded>
    </div>
  );
}
