import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { Field } from "../common/form.tsx";
import { localIso } from "../common/format.ts";
import { useLoad } from "../common/hooks.ts";
import { api, keyOf, nameOf, type Device } from "./api.ts";

const DAY_MS = 86_400_000;
const FAR_FUTURE = "2100-01-01T00:00:00Z";
const PERIODS = [
  ["1", "Latest 24 hours"],
  ["7", "Latest week"],
  ["31", "Latest month"],
  ["366", "Latest year"],
  ["", "Choose dates"],
] as const;

/** ISO times. The companion leaves out both ends. */
export type Period = { from: string; to: string };

interface Dates {
  first: string;
  last: string;
}

/** A date that is still being typed is empty or in the year 2, and is passed over. */
function between({ first, last }: Dates, otherwise: string): Period {
  const [earlier = otherwise, later = earlier] = [first, last].filter((day) => /^2\d{3}-/.test(day)).sort();
  return {
    from: new Date(new Date(`${earlier}T00:00:00`).getTime() - 1000).toISOString(),
    to: new Date(new Date(`${later}T23:59:59`).getTime() + 1000).toISOString(),
  };
}

function DateFields({
  device,
  dates,
  onChange,
}: {
  device: Device;
  dates: Dates;
  onChange(to: Dates): void;
}): VNode {
  const query = { ...nameOf(device), offset: -new Date().getTimezoneOffset() };
  const { value } = useLoad((signal) => api<{ days: { day: string }[] }>("days", query, { signal }), [query]);
  const days = value?.days.map(({ day }) => day) ?? [];
  const step = (label: string, day?: string): VNode => (
    <button disabled={!day} onClick={() => day && onChange({ first: day, last: day })}>
      {label}
    </button>
  );
  const set = (end: keyof Dates) => (day: string) => onChange({ ...dates, [end]: day });
  return (
    <>
      <div class="row">
        <Field label="From" type="date" value={dates.first} onInput={set("first")} />
        <Field label="To" type="date" value={dates.last} onInput={set("last")} />
      </div>
      <div class="row">
        {step("‹ Earlier day", days.filter((day) => day < dates.first).pop())}
        {step("Later day ›", days.filter((day) => day > dates.last).shift())}
      </div>
    </>
  );
}

/** "Latest" counts back from the device's newest record, so that one that has gone quiet still has a track. */
export function usePeriod(device: Device): { period: Period; menu: VNode; fields?: VNode } {
  const [days, setDays] = useState("1");
  const [chosen, setChosen] = useState<Dates>();
  const dated = Math.max(device.location?.tst ?? 0, device.lastScan ?? 0);
  const newestMs = useMemo(() => (dated || device.lastSeen) * 1000, [keyOf(device), days, dated > 0]);
  const newestDay = localIso(new Date(newestMs)).slice(0, 10);
  const dates = chosen ?? { first: newestDay, last: newestDay };
  const menu = (
    <select aria-label="Period" value={days} onInput={(event) => setDays(event.currentTarget.value)}>
      {PERIODS.map(([value, label]) => (
        <option value={value}>{label}</option>
      ))}
    </select>
  );
  if (!days) {
    return {
      period: between(dates, newestDay),
      menu,
      fields: <DateFields device={device} dates={dates} onChange={setChosen} />,
    };
  }
  const from = new Date(Math.max(newestMs - Number(days) * DAY_MS, 0)).toISOString();
  return { period: { from, to: FAR_FUTURE }, menu };
}
