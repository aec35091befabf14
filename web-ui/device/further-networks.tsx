import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { MAX_FURTHER_NETWORKS, SETTINGS } from "../../protocol/settings.ts";
import { Form } from "../common/form.tsx";
import { useAction } from "../common/hooks.ts";
import { Card, Confirm, Dialog, Ssid } from "../common/parts.tsx";
import type { Network } from "./api.ts";
import { NetworkFields } from "./network.tsx";

const { label, help } = SETTINGS.find((setting) => setting.type === "networks")!;

function NetworkForm({ from, onSave }: { from?: Network; onSave(to: Network): Promise<void> }): VNode {
  const [network, setNetwork] = useState(from ?? { ssid: "" });
  const action = useAction();
  return (
    <Form
      action={action}
      submit="Save"
      onSubmit={() => onSave(network.password_set ? network : { password: "", ...network })}
    >
      <NetworkFields value={network} onChange={setNetwork} />
    </Form>
  );
}

interface FurtherProps {
  networks: Network[];
  /** Takes the whole list. The device keeps the password of a network that comes without one. */
  onSave(networks: Network[]): Promise<void>;
}

export function FurtherNetworks({ networks, onSave }: FurtherProps): VNode {
  /** An index; the one past the end adds a network. */
  const [editing, setEditing] = useState<number>();
  const replace = async (index: number, ...others: Network[]): Promise<void> => {
    await onSave([...networks.slice(0, index), ...others, ...networks.slice(index + 1)]);
    setEditing(undefined);
  };
  const item = ({ ssid, ssid_hex, password_set }: Network, index: number): VNode => (
    <li class="row" key={ssid_hex ?? ssid}>
      <p class="grow">
        <Ssid name={ssid} />
        <small>{password_set ? "Password saved" : "Open"}</small>
      </p>
      <div class="row">
        <button onClick={() => setEditing(index)}>Change</button>
        <Confirm label="Remove" question="Remove this network?" onConfirm={() => replace(index)}>
          The device forgets <Ssid name={ssid} />.
        </Confirm>
      </div>
    </li>
  );
  const add =
    networks.length < MAX_FURTHER_NETWORKS ? (
      <button onClick={() => setEditing(networks.length)}>Add</button>
    ) : (
      <span class="tag">Full</span>
    );
  return (
    <Card title={label} tools={add}>
      <p class="quiet">{help}</p>
      {networks.length > 0 && <ul class="list">{networks.map(item)}</ul>}
      {editing !== undefined && (
        <Dialog
          title={networks[editing] ? "Change a network" : "Add a network"}
          onClose={() => setEditing(undefined)}
        >
          <NetworkForm from={networks[editing]} onSave={(network) => replace(editing, network)} />
        </Dialog>
      )}
    </Card>
  );
}
