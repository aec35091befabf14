import { Fragment, type VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SETTINGS, type Setting } from "../../protocol/settings.ts";
import { Form } from "../common/form.tsx";
import { useAction, useLoad } from "../common/hooks.ts";
import { Card, Confirm, Dialog, Loaded, Notice, Ssid } from "../common/parts.tsx";
import { api, furtherNetworksOf, type SettingValues } from "./api.ts";
import type { Absence } from "./away.tsx";
import { Blocklist } from "./blocklist.tsx";
import { FurtherNetworks } from "./further-networks.tsx";
import { SettingField, useDraft } from "./setting-field.tsx";
import { JoinForm } from "./setup.tsx";
import { exposureWarning, noWaitWarning } from "./warnings.ts";

/** The WiFi group has cards of its own. Advanced comes last. */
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
          <Confirm label="Forget" question="Forget every network?" onConfirm={forget}>
            The device forgets the home network and all further ones, and restarts with its own,
            ESP32_Locator. Scans and other settings stay.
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

interface FormProps extends Pick<SettingsProps, "onEdited"> {
  saved: SettingValues;
  onSave(changes: SettingValues): Promise<void>;
}

function SettingsForm({ saved, onEdited, onSave }: FormProps): VNode {
  const draft = useDraft(saved);
  const action = useAction();
  const edited = Object.keys(draft.edits).length > 0;
  const wanted = { ...saved, ...draft.changes };
  const exposure = exposureWarning(wanted);
  const noWait = noWaitWarning(wanted);
  useEffect(() => document.querySelector<HTMLElement>("form [aria-invalid]")?.focus(), [action.error]);
  useEffect(() => onEdited(edited), [edited]);

  const save = async (): Promise<string> => {
    await onSave(draft.changes);
    draft.clear();
    return "Saved.";
  };
  const group = (name: Setting["group"]): VNode => (
    <Card title={name}>
      {SETTINGS.filter((setting) => setting.group === name).map((setting) => (
        <Fragment key={setting.key}>
          <SettingField setting={setting} draft={draft} error={action.error} />
          {noWait && setting.key === "mqtt_wait_cycles" && <Notice kind="warning">{noWait}</Notice>}
        </Fragment>
      ))}
      {exposure && (name === "Sending" || name === "Away from home") && (
        <Notice kind="warning">{exposure}</Notice>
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

export function SettingsPage({ children, onAway, onEdited, onSaved }: SettingsProps): VNode {
  const settings = useLoad(() => api<SettingValues>("settings"));
  const [saved, setSaved] = useState<SettingValues>();
  const save = async (changes: SettingValues): Promise<void> => {
    await api("settings", "POST", changes);
    setSaved(await api("settings"));
    onSaved();
  };
  return (
    <div class="stack narrow">
      <Loaded of={{ ...settings, value: saved ?? settings.value }}>
        {(values) => (
          <>
            <HomeNetwork ssid={String(values.wifi_ssid ?? "")} onAway={onAway} />
            <FurtherNetworks
              networks={furtherNetworksOf(values)}
              onSave={(wifi_networks) => save({ wifi_networks })}
            />
            <SettingsForm saved={values} onEdited={onEdited} onSave={save} />
            <Blocklist />
            <Card title="Map">{children}</Card>
          </>
        )}
      </Loaded>
    </div>
  );
}
