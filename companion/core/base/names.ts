import { createHash } from "node:crypto";
import { InputError } from "../../../protocol/input-error.ts";

/** Both parts are in the form that `normalName` gives. */
export interface DeviceName {
  user: string;
  device: string;
}

const MAX_NAME_BYTES = 100;

/** Of the store that this process has open: the spelling that holds each `user` and `user/device` beyond ASCII. */
export const spellings = { held: new Map<string, string>(), unsaved: new Map<string, string>(), version: 0 };

const dashed = (name: string): string =>
  Buffer.from(name)
    .toString("latin1")
    .replace(/[^A-Za-z0-9]/g, "-")
    .toLowerCase();
const placeOf = (name: string, user?: string): string =>
  (user === undefined ? "" : `${user}/`) + dashed(name);

/** A digest of all that the dashes lose beyond ASCII, if there is any. */
function spellingOf(name: string): string | undefined {
  const lost = name.toLowerCase().replace(/\p{ASCII}/gu, "");
  return lost ? createHash("sha256").update(lost).digest("hex").slice(0, 12) : undefined;
}

/**
 * As the OwnTracks Recorder files names: lower case, and a dash for each byte that is no letter or digit. That makes
 * `велик` and `мопед` alike, so the first to be stored holds the name, and any other ends in its digest. A device's
 * name needs its `user`, in normal form.
 */
export function normalName(name: string, user?: string): string {
  if (/^[a-z0-9-]*$/.test(name)) return name;
  const [spelling, holder] = [spellingOf(name), spellings.held.get(placeOf(name, user))];
  if (!spelling || !holder || holder === spelling) return dashed(name);
  return dashed(name).slice(0, MAX_NAME_BYTES - spelling.length) + spelling;
}

/** For a name that is about to be stored: gives its normal form, which stays once `saveSpellings` has run. */
export function claimName(name: string, user?: string): string {
  const spelling = spellingOf(name);
  if (spelling && Buffer.byteLength(name) <= MAX_NAME_BYTES && !spellings.held.has(placeOf(name, user))) {
    for (const map of [spellings.held, spellings.unsaved]) map.set(placeOf(name, user), spelling);
    spellings.version++;
  }
  return normalName(name, user);
}

/** Keeps what `read` makes of names, until a claim may have changed their normal form. */
export function untilClaim<Value>(read: () => Value): () => Value {
  let kept: { version: number; value: Value } | undefined;
  return () =>
    (kept?.version === spellings.version ? kept : (kept = { version: spellings.version, value: read() }))
      .value;
}

/** The device that `user/device` or `user:device` names, or all that `user-device` can, the longest user first. */
export function splits(text: string): DeviceName[] {
  const gaps = text.matchAll([/\//g, /:/g].find((gap) => text.match(gap)) ?? /(?![A-Za-z0-9])\p{ASCII}/gu);
  return [...gaps].reverse().map(({ index }) => {
    const user = normalName(text.slice(0, index));
    return { user, device: normalName(text.slice(index + 1), user) };
  });
}

/** Looks a device up in a setting whose keys `splits` reads. The key that can mean fewer devices wins. */
export function byDevice<Value>(setting: Record<string, Value>): (name: DeviceName) => Value | undefined {
  const entries = Object.entries(setting).sort(([a], [b]) => splits(b).length - splits(a).length);
  const values = untilClaim(
    () => new Map(entries.flatMap(([text, value]) => splits(text).map((name) => [deviceKey(name), value]))),
  );
  return (name) => values().get(deviceKey(name));
}

/** A name that may be stored, in normal form. `what` says whose it is in errors. */
export function checkedName(name: string, what: string, user?: string): string {
  const normal = normalName(name, user);
  if (normal.length > 0 && normal.length <= MAX_NAME_BYTES) return normal;
  throw new InputError(`the ${what} name must have 1 to ${MAX_NAME_BYTES} bytes, but has ${normal.length}`);
}

export function deviceName(user: string, device: string): DeviceName {
  const owner = checkedName(user, "user");
  return { user: owner, device: checkedName(device, "device", owner) };
}

export function deviceKey({ user, device }: DeviceName): string {
  return `${user}/${device}`;
}

/** The Recorder's health check is no device. */
export const isPing = ({ user, device }: DeviceName): boolean => user === "ping" && device === "ping";
