import { normalName, splits, untilClaim, type DeviceName } from "../base/names.ts";
import { metaUnder, readMeta, writeMeta } from "../store/meta.ts";
import type { Store } from "../store/store.ts";

type Setting = Record<string, string[]>;

/** A user, or one of their devices. */
interface Whom {
  user: string;
  device?: string;
}

/** Begins the keys in `meta` that name removed users. */
export const REMOVED = "removed user ";

/** All that `user`, `user/*`, `user/device`, `user:device` or `user-device` can mean, the longest user first. */
function meanings(text: string): Whom[] {
  const whole = text.replace(/\/\*$/, "");
  return [
    ...(/[/:]/.test(whole) ? [] : [{ user: normalName(whole) }]),
    ...(whole === text ? splits(text) : []),
  ];
}

/**
 * Whose each name in the setting is, by the longest of `users` that fits. An owner that is `known` stays, so that no
 * entry passes to someone else when accounts come and go.
 */
export function ownersIn(
  setting: Setting,
  users: string[],
  known = new Map<string, string>(),
): Map<string, string> {
  const unclear = Object.entries(setting)
    .flat(2)
    .filter((text) => meanings(text).length > 1);
  return new Map(
    unclear.flatMap((text) => {
      const owner = known.get(text) ?? meanings(text).find(({ user }) => users.includes(user))?.user;
      return owner === undefined ? [] : [[text, owner]];
    }),
  );
}

/** Reads the setting as the store remembers it, and has it remember what is new. */
export async function loadFriends(store: Store, setting: Setting, users: string[]): Promise<Friends> {
  const stored = (await readMeta(store.db, "friends")) ?? "[]";
  const removed = (await metaUnder(store.db, REMOVED)).keys();
  const owners = ownersIn(setting, [...users, ...removed], new Map(JSON.parse(stored) as [string, string][]));
  const text = JSON.stringify([...owners]);
  if (text !== stored) await store.write((tx) => writeMeta(tx, "friends", text));
  for (const [name, owner] of ownersIn(setting, users)) {
    if (owner.length > owners.get(name)!.length)
      store.log.warn(
        `"${name}" in friends stays ${owners.get(name)}'s device; write user/device or user/* to choose`,
      );
  }
  return new Friends(setting, owners);
}

/** The `friends` setting: who sees whom. */
export class Friends {
  readonly #links: () => { viewer: Whom[]; seen: Whom[] }[];

  constructor(setting: Setting, owners: Map<string, string>) {
    // A dashed name that has fitted no account yet keeps all its meanings.
    const read = (text: string): Whom[] =>
      meanings(text).filter(({ user }) => user === (owners.get(text) ?? user));
    this.#links = untilClaim(() =>
      Object.entries(setting).map(([viewer, seen]) => ({ viewer: read(viewer), seen: seen.flatMap(read) })),
    );
  }

  /** Whether the user, by any of their devices, is a friend of this one. */
  allows(user: string, name: DeviceName): boolean {
    return this.#links().some(
      ({ viewer, seen }) =>
        viewer.some((whom) => whom.user === user) && seen.some((whom) => covers(whom, name)),
    );
  }

  /** Those of `devices` that a phone is told about, in the setting's order. */
  shownTo<Name extends DeviceName>(phone: DeviceName, devices: Name[]): Name[] {
    const seen = this.#links().flatMap(({ viewer, seen }) =>
      viewer.some((whom) => covers(whom, phone)) ? seen : [],
    );
    return [...new Set(seen.flatMap((whom) => devices.filter((device) => covers(whom, device))))];
  }

  hasAny(phone: DeviceName): boolean {
    return this.#links().some(({ viewer }) => viewer.some((whom) => covers(whom, phone)));
  }
}

function covers(whom: Whom, { user, device }: DeviceName): boolean {
  return whom.user === user && (whom.device ?? device) === device;
}
