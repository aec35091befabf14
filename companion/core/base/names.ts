import { InputError } from "../../../protocol/input-error.ts";

/** Both parts are in the form that `normalName` gives. */
export interface DeviceName {
  user: string;
  device: string;
}

const MAX_NAME_BYTES = 100;

/** As the OwnTracks Recorder files names: lower case, and a dash for each byte that is no letter or digit. */
export function normalName(name: string): string {
  if (/^[a-z0-9-]*$/.test(name)) return name;
  return Buffer.from(name)
    .toString("latin1")
    .replace(/[^A-Za-z0-9]/g, "-")
    .toLowerCase();
}

/** A name that may be stored, in normal form. `what` says whose it is in errors. */
export function checkedName(name: string, what: string): string {
  const normal = normalName(name);
  if (normal.length > 0 && normal.length <= MAX_NAME_BYTES) return normal;
  throw new InputError(`the ${what} name must have 1 to ${MAX_NAME_BYTES} bytes, but has ${normal.length}`);
}

export function deviceName(user: string, device: string): DeviceName {
  return { user: checkedName(user, "user"), device: checkedName(device, "device") };
}

export function deviceKey({ user, device }: DeviceName): string {
  return `${user}/${device}`;
}

/** The Recorder's health check is no device. */
export const isPing = ({ user, device }: DeviceName): boolean => user === "ping" && device === "ping";
