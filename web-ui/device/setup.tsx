import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SETTINGS } from "../../protocol/settings.ts";
import { Form } from "../common/form.tsx";
import { useAction } from "../common/hooks.ts";
import { HttpError } from "../common/http.ts";
import { Card, Notice, Ssid } from "../common/parts.tsx";
import { linkTo } from "../common/shell.tsx";
import { api, type Network, type SettingValues, type WifiStatus } from "./api.ts";
import { AfterJoining, type Absence } from "./away.tsx";
import { NetworkFields } from "./network.tsx";
import { PurposeFields, settingsFor, type Answer } from "./purpose.tsx";
import { SettingField, useDraft } from "./setting-field.tsx";
import { exposureWarning } from "./warnings.ts";

/** `keys` are the fields by which the device may refuse a step. */
const STEPS = [
  {
    title: "Choose your home network",
    lead: "The device sends its scans when it is in range.",
    keys: ["ssid", "password"],
  },
  {
    title: "What is the tracker for?",
    lead: "This chooses how it starts and how it uses power. You can change it under Settings.",
    keys: [],
  },
  {
    title: "Protect this page",
    lead: "Without a password, anyone in range can read where the device has been. You can leave it empty.",
    keys: ["web_password"],
  },
  {
    title: "Where should scans go?",
    lead: "To your companion, or to any MQTT broker. Leave it empty to keep them on the device.",
    keys: ["mqtt_url_log", "mqtt_username", "mqtt_password"],
  },
] as const;

type OnAway = (absence: Absence) => void;

async function join(network: Network, onAway: OnAway): Promise<void> {
  await api("wifi/connect", "POST", network);
  onAway({ for: "joining", ssid: network.ssid });
}

interface FirstRunProps {
  saved: SettingValues;
  onAway: OnAway;
  onSaved(): void;
}

/** Nothing is saved before the last step, since joining restarts the device. */
export function FirstRun({ saved, onAway, onSaved }: FirstRunProps): VNode {
  const [index, setIndex] = useState(0);
  const [network, setNetwork] = useState<Network>({ ssid: "" });
  const [answer, setAnswer] = useState<Answer>({});
  const draft = useDraft(saved);
  const action = useAction();
  const { title, lead, keys } = STEPS[index] ?? STEPS[0];
  const last = index === STEPS.length - 1;
  const changes = { ...settingsFor(answer), ...draft.changes };
  const home = { wifi_ssid: network.ssid, wifi_password_set: Boolean(network.password) };
  const warning = exposureWarning({ ...saved, ...changes, ...home });
  useEffect(() => {
    if (index > 0) document.querySelector<HTMLElement>("input:checked, input:not([type=radio])")?.focus();
  }, [index]);

  const finish = async (): Promise<void> => {
    try {
      await api("settings", "POST", changes);
      if (network.ssid) return await join(network, onAway);
      location.hash = linkTo("Scans");
      onSaved();
    } catch (error) {
      const refused = STEPS.findIndex((step) =>
        step.keys.some((key) => error instanceof HttpError && error.field === key),
      );
      if (refused >= 0) setIndex(refused);
      throw error;
    }
  };
  const skipNetwork = (): void => {
    setNetwork({ ssid: "" });
    setIndex(1);
  };
  const other = index ? (
    <button type="button" onClick={() => setIndex(index - 1)}>
      Back
    </button>
  ) : (
    <button type="button" onClick={skipNetwork}>
      Use without a network
    </button>
  );
  return (
    <Card
      title={title}
      tools={
        <span class="tag">
          Step {index + 1} of {STEPS.length}
        </span>
      }
    >
      <Form
        action={action}
        submit={!last ? "Next" : network.ssid ? "Save and join" : "Save"}
        others={other}
        onSubmit={last ? finish : async () => setIndex(index + 1)}
      >
        <p class="quiet">{lead}</p>
        {index === 0 && <NetworkFields value={network} onChange={setNetwork} />}
        {index === 1 && <PurposeFields value={answer} onChange={setAnswer} />}
        {SETTINGS.filter((setting) => keys.some((key) => key === setting.key)).map((setting) => (
          <SettingField key={setting.key} setting={setting} draft={draft} error={action.error} />
        ))}
        {last && warning && <Notice kind="warning">{warning}</Notice>}
        {last && network.ssid && <AfterJoining />}
      </Form>
    </Card>
  );
}

export function JoinForm({ failure, onAway }: { failure?: WifiStatus["join_error"]; onAway: OnAway }): VNode {
  const [network, setNetwork] = useState<Network>({ ssid: failure?.ssid ?? "", ssid_hex: failure?.ssid_hex });
  const action = useAction();
  return (
    <Form action={action} submit="Join" onSubmit={() => join(network, onAway)}>
      {failure && (
        <Notice kind="error">
          Could not join <Ssid name={failure.ssid} />. {failure.error}
        </Notice>
      )}
      <NetworkFields value={network} onChange={setNetwork} />
      <AfterJoining />
    </Form>
  );
}
