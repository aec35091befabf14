import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SETTINGS } from "../../protocol/settings.ts";
import { Form } from "../common/form.tsx";
import { useAction } from "../common/hooks.ts";
import { HttpError } from "../common/http.ts";
import { Card, Notice, Ssid } from "../common/parts.tsx";
import { linkTo } from "../common/shell.tsx";
import { api, type SettingValues, type WifiStatus } from "./api.ts";
import { AfterJoining, type Absence } from "./away.tsx";
import { exposureWarning } from "./exposure.ts";
import { NetworkFields, type Network } from "./network.tsx";
import { SettingField, useDraft } from "./setting-field.tsx";

/** `keys` are the fields by which the device may refuse a step. */
const STEPS = [
  {
    title: "Choose your home network",
    lead: "The device sends its scans when it is in range.",
    keys: ["ssid", "password"],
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

/** Nothing is saved before the last step, since joining restarts the device. */
export function FirstRun({ saved, onAway }: { saved: SettingValues; onAway: OnAway }): VNode {
  const [index, setIndex] = useState(0);
  const [network, setNetwork] = useState<Network>({ ssid: "", password: "" });
  const draft = useDraft(saved);
  const action = useAction();
  const { title, lead, keys } = STEPS[index] ?? STEPS[0];
  const last = index === STEPS.length - 1;
  const home = { wifi_ssid: network.ssid, wifi_password_set: network.password !== "" };
  const warning = exposureWarning({ ...saved, ...draft.changes, ...home });
  useEffect(() => {
    if (index > 0) document.querySelector("input")?.focus();
  }, [index]);

  const finish = async (): Promise<void> => {
    try {
      await api("settings", "POST", draft.changes);
      await join(network, onAway);
    } catch (error) {
      const refused = STEPS.findIndex((step) =>
        step.keys.some((key) => error instanceof HttpError && error.field === key),
      );
      if (refused >= 0) setIndex(refused);
      throw error;
    }
  };
  const other = index ? (
    <button type="button" onClick={() => setIndex(index - 1)}>
      Back
    </button>
  ) : (
    <a class="button" href={linkTo("Scans")}>
      Use without a network
    </a>
  );
  return (
    <Card title={title} tools={<span class="tag">Step {index + 1} of 3</span>}>
      <Form
        action={action}
        submit={last ? "Save and join" : "Next"}
        others={other}
        onSubmit={last ? finish : async () => setIndex(index + 1)}
      >
        <p class="quiet">{lead}</p>
        {index === 0 && <NetworkFields value={network} onChange={setNetwork} />}
        {SETTINGS.filter((setting) => keys.some((key) => key === setting.key)).map((setting) => (
          <SettingField key={setting.key} setting={setting} draft={draft} error={action.error} />
        ))}
        {last && warning && <Notice kind="warning">{warning}</Notice>}
        {last && <AfterJoining />}
      </Form>
    </Card>
  );
}

export function JoinForm({ failure, onAway }: { failure?: WifiStatus["join_error"]; onAway: OnAway }): VNode {
  const [network, setNetwork] = useState<Network>({ ssid: failure?.ssid ?? "", password: "" });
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
