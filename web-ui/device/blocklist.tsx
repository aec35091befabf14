import type { VNode } from "preact";
import { useAction, useLoad } from "../common/hooks.ts";
import { Card, Loaded, Outcome, Ssid } from "../common/parts.tsx";
import { api } from "./api.ts";

interface Blocked {
  ssid: string;
  ssid_hex?: string;
  explanation: string;
}

export function Blocklist(): VNode {
  const list = useLoad(() => api<Blocked[]>("blocklist?details=1"));
  const action = useAction();
  const allow = (label: string, query: string): VNode => (
    <button
      disabled={action.busy}
      onClick={() => action.run(() => api(`blocklist${query}`, "DELETE").then(list.reload))}
    >
      {label}
    </button>
  );
  const item = ({ ssid, ssid_hex, explanation }: Blocked): VNode => (
    <li class="row">
      <p class="grow">
        <Ssid name={ssid} />
        <small>{explanation}</small>
      </p>
      {allow("Unblock", ssid_hex ? `?ssid_hex=${ssid_hex}` : `?ssid=${encodeURIComponent(ssid)}`)}
    </li>
  );
  return (
    <Card title="Blocked open networks" tools={list.value?.[1] && allow("Unblock all", "")}>
      <Outcome of={action} />
      <Loaded of={list}>
        {(blocked) =>
          blocked.length ? (
            <ul class="list">{blocked.map(item)}</ul>
          ) : (
            <p class="quiet">
              None. Networks that want an account or have no internet are listed here and skipped.
            </p>
          )
        }
      </Loaded>
    </Card>
  );
}
