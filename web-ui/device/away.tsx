import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { useInterval } from "../common/hooks.ts";
import { Empty, Ssid } from "../common/parts.tsx";
import { api } from "./api.ts";

const POLL_MS = 1500;
const PATIENCE_MS = 5000;

export const WAY_BACK =
  "To get this page back, press the device's BOOT button. On an ESP32-C3 or C6, press reset first and BOOT within three seconds.";

/** Why the device has stopped answering. */
export type Absence = { for: "scanning" | "forgetting" } | { for: "joining"; ssid: string };

export function AfterJoining(): VNode {
  return (
    <p class="quiet">
      Joining takes up to a minute. Then connect to that network yourself and open{" "}
      <a href="http://locator.local/">locator.local</a>. If the device can join no network, ESP32_Locator
      comes back and this page says why.
    </p>
  );
}

/** Says what the device is doing, until it answers again. */
export function Away({ absence, onBack }: { absence: Absence; onBack(): void }): VNode {
  const asking = useRef(false);
  useInterval(() => {
    if (asking.current) return;
    asking.current = true;
    api("session", undefined, undefined, PATIENCE_MS).then(onBack, () => (asking.current = false));
  }, POLL_MS);
  return (
    <div class="narrow" role="status">
      {absence.for === "joining" ? (
        <Empty title="Joining">
          <Ssid name={absence.ssid} />
          <AfterJoining />
        </Empty>
      ) : absence.for === "scanning" ? (
        <Empty title="The device is scanning">
          <p class="quiet">You can close this page. {WAY_BACK}</p>
        </Empty>
      ) : (
        <Empty title="The device is restarting">
          <p class="quiet">Connect to the network ESP32_Locator to set it up again.</p>
        </Empty>
      )}
    </div>
  );
}
