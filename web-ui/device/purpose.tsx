import type { VNode } from "preact";
import { CELL_MAH, daysOnCell, MAH_A_DAY, SLEEP_MILLIAMPS } from "../../protocol/battery-life.ts";
import { Notice } from "../common/parts.tsx";
import { OpenWifi, type SettingValues } from "./api.ts";
import { WAY_BACK } from "./away.tsx";

const START_SCANNING = 1;

interface Purpose {
  title: string;
  effect: string;
  saver: boolean;
  onMains?: true;
  /** What it would use open networks for, given the owner's consent. */
  open?: { mode: number; to: string; without: string };
}

const PURPOSES: readonly Purpose[] = [
  {
    title: "Getting a bike back",
    effect: "On a battery. It saves power while it stands still, and notices a move within 5 minutes.",
    saver: true,
    open: {
      mode: OpenWifi.SEND,
      to: "report",
      without: "Without open networks, a stolen bike is silent until it meets a network that you have named.",
    },
  },
  {
    title: "Logging trips",
    effect: "On a battery. It never slows down, so it has each trip from its start.",
    saver: false,
    open: {
      mode: OpenWifi.CLOCK,
      to: "set its clock",
      without: "Scans are sent only on networks that you have named.",
    },
  },
  {
    title: "On mains power",
    effect: "It never slows down, and uses only networks that you have named.",
    saver: false,
    onMains: true,
  },
];

export interface Answer {
  purpose?: Purpose;
  /** To accepting the terms of open networks. */
  consent?: boolean;
}

/** No answer changes nothing. */
export function settingsFor({ purpose, consent }: Answer): SettingValues {
  if (!purpose) return {};
  const open_wifi_mode = consent && purpose.open ? purpose.open.mode : OpenWifi.NEVER;
  return { boot_mode: START_SCANNING, battery_saver: purpose.saver, open_wifi_mode };
}

function batteryLife(saver: boolean): string {
  const mAh = saver ? MAH_A_DAY.saver : MAH_A_DAY.plain;
  const days = (sleepMilliamps: number): number => Math.floor(daysOnCell(mAh, sleepMilliamps));
  return `About ${days(SLEEP_MILLIAMPS.frugal)} days at ${mAh} mAh a day, but ${days(SLEEP_MILLIAMPS.devkit)} days on a devkit`;
}

export function PurposeFields({ value, onChange }: { value: Answer; onChange(to: Answer): void }): VNode {
  const { purpose: chosen, consent = false } = value;
  const option = (title: string, effect: string, purpose?: Purpose): VNode => (
    <label>
      <input type="radio" name="purpose" checked={purpose === chosen} onInput={() => onChange({ purpose })} />
      <span>
        {title}
        <small>{effect}</small>
        {purpose && !purpose.onMains && <small class="life">{batteryLife(purpose.saver)}</small>}
      </span>
    </label>
  );
  return (
    <>
      <div class="purposes" role="radiogroup" aria-label="Purpose">
        {PURPOSES.map((purpose) => option(purpose.title, purpose.effect, purpose))}
        {option(
          "Decide later",
          "Changes no setting. By default, any blip in the supply stops tracking for ten minutes to show this page.",
        )}
      </div>
      <small>
        Days are modelled, not measured, for {CELL_MAH.toLocaleString()} mAh and a board made to sleep. A
        common devkit draws {Math.round(SLEEP_MILLIAMPS.devkit)} mA even asleep.
      </small>
      {chosen?.open && (
        <div class="field">
          <label>
            <input
              type="checkbox"
              checked={consent}
              onInput={() => onChange({ ...value, consent: !consent })}
            />
            Use open networks to {chosen.open.to}, and accept their terms for me
          </label>
          <small>
            The device agrees to each network's terms on your behalf, unread. {chosen.open.without}
          </small>
        </div>
      )}
      {chosen && <Notice>After power-on it will scan, and not show this page. {WAY_BACK}</Notice>}
    </>
  );
}
