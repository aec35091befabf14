import { Board, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { numberSetting } from "../settings/store";

const BOOT_WINDOW_MS = 3000;
const POLL_MS = 50;

/** Where BOOT cannot wake the chip, a press just after reset stands in for it. The LED shows the window. */
function pressedInWindow(): bool {
  let pressed = false;
  host.led(1);
  for (let waited = 0; waited < BOOT_WINDOW_MS && !pressed; waited += POLL_MS) {
    host.delayMs(POLL_MS);
    pressed = host.button() == 1;
  }
  host.led(0);
  return pressed;
}

export function wantsWebMode(): bool {
  const cause = host.wakeCause();
  if (cause != WakeCause.POWER_ON) return cause == WakeCause.BUTTON || cause == WakeCause.RESTART;
  return !numberSetting(Setting.BOOT_MODE) || (!host.board(Board.BUTTON_WAKES) && pressedInWindow());
}
