import { normalName, type DeviceName } from "../base/names.ts";

/** A user, or one of their devices. */
interface Whom {
  user: string;
  device?: string;
}

/** Reads `user`, `user/device`, `user:device` or `user-device`. Names hold dashes too, so the longest user wins. */
function parseWhom(text: string, users: string[]): Whom {
  const [first = "", device] = text.split(/[/:]/);
  const name = normalName(first);
  if (device !== undefined) return { user: name, device: normalName(device) };
  const fitting = users.filter((user) => `${name}-`.startsWith(`${user}-`));
  const user = fitting.sort((a, b) => b.length - a.length)[0] ?? name;
  return user === name ? { user } : { user, device: name.slice(user.length + 1) };
}

/** The `friends` setting: who sees whom. `users` are the accounts, which tell where a dashed name splits. */
export class Friends {
  readonly #links: { viewer: Whom; seen: Whom[] }[];
  readonly #users: Set<string>;

  constructor(setting: Record<string, string[]>, users: string[]) {
    this.#users = new Set(users);
    this.#links = Object.entries(setting).map(([viewer, seen]) => ({
      viewer: parseWhom(viewer, users),
      seen: seen.map((text) => parseWhom(text, users)),
    }));
  }

  /** Whether the user, by any of their devices, is a friend of this one. */
  allows(user: string, name: DeviceName): boolean {
    return this.#links.some(
      ({ viewer, seen }) => viewer.user === user && seen.some((w) => this.#covers(w, name)),
    );
  }

  /** Those of `devices` that a phone is told about, in the setting's order. */
  shownTo<Name extends DeviceName>(phone: DeviceName, devices: Name[]): Name[] {
    const seen = this.#links.flatMap((link) => (this.#covers(link.viewer, phone) ? link.seen : []));
    return [...new Set(seen.flatMap((whom) => devices.filter((device) => this.#covers(whom, device))))];
  }

  hasAny(phone: DeviceName): boolean {
    return this.#links.some((link) => this.#covers(link.viewer, phone));
  }

  #covers(whom: Whom, { user, device }: DeviceName): boolean {
    if (whom.device !== undefined) return whom.user === user && whom.device === device;
    // A dashed name that fits no account can only be compared whole.
    return whom.user === user || (!this.#users.has(whom.user) && whom.user === `${user}-${device}`);
  }
}
