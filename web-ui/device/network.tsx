import type { VNode } from "preact";
import { Field } from "../common/form.tsx";
import { useLoad } from "../common/hooks.ts";
import { Loaded, Ssid } from "../common/parts.tsx";
import { security, Signal } from "../scans/scan-detail.tsx";
import { api, type Network } from "./api.ts";
import { SavedSecret } from "./setting-field.tsx";

type Heard = Network & { rssi: number; auth: string };

/** The networks in range to choose from, and fields for a name and a password. */
export function NetworkFields({ value, onChange }: { value: Network; onChange(to: Network): void }): VNode {
  const heard = useLoad(() => api<Heard[]>("wifi/scan"));
  const isChosen = (ssid: string, hex?: string): boolean => ssid === value.ssid && hex === value.ssid_hex;
  const item = ({ ssid, ssid_hex, rssi, auth }: Heard): VNode => (
    <button
      type="button"
      class="row spread"
      aria-pressed={isChosen(ssid, ssid_hex)}
      onClick={() => isChosen(ssid, ssid_hex) || onChange({ ssid, ssid_hex })}
    >
      <span class="grow">
        <Ssid name={ssid} />
        <small>{security(auth)}</small>
      </span>
      <Signal rssi={rssi} />
    </button>
  );
  return (
    <>
      <div class="row spread">
        <h3>In range</h3>
        <button type="button" class="link" disabled={heard.busy} onClick={heard.reload}>
          Look again
        </button>
      </div>
      <Loaded of={heard}>
        {(networks) =>
          networks.length ? (
            <div class="networks">{networks.map(item)}</div>
          ) : (
            <p class="quiet">No network is in range.</p>
          )
        }
      </Loaded>
      <Field
        label="Network name"
        help="For a hidden network, type its exact name. The device can join 2.4 GHz networks only."
        required
        value={value.ssid}
        onInput={(ssid) => onChange({ ssid, password: value.password })}
      />
      {value.password_set ? (
        <SavedSecret label="WiFi password" onChange={() => onChange({ ...value, password_set: false })} />
      ) : (
        <Field
          label="WiFi password"
          type="password"
          help="Empty for an open network."
          value={value.password ?? ""}
          onInput={(password) => onChange({ ...value, password })}
        />
      )}
    </>
  );
}
