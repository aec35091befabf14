import { createHmac, randomBytes } from "node:crypto";
import type { Config } from "../config/schema.ts";
import { normalName, type DeviceName } from "../base/names.ts";
import { loadSpellings } from "../store/spellings.ts";
import type { Store } from "../store/store.ts";
import { matches, parseTopic, type DeviceTopic } from "../base/topics.ts";
import { Friends, loadFriends } from "./friends.ts";
import { LoginLimit } from "./login-limit.ts";
import { hashKey, verifyPassword } from "./passwords.ts";
import { listUsers, type User } from "./users.ts";

/** Who is asking. It stays current: once its account is removed or gets a new password, it may do nothing. */
export interface Caller {
  /** Absent without a login. */
  readonly name?: string;
  readonly valid: boolean;
  readonly admin: boolean;
  canSee(name: DeviceName): boolean;
  canChange(user: string): boolean;
}

/** What friends get of a device over MQTT; its commands, waypoints and configuration are its owner's alone. */
const FRIEND_SUBTOPICS = new Set(["", "event", "info", "log", "last", "all"]);
const MAX_REMEMBERED_LOGINS = 10_000;

export class Access {
  readonly logins = new LoginLimit();
  friends = new Friends({}, new Map());
  readonly #store: Store;
  readonly #config: Config;
  readonly #topicOwners: ((topic: string) => string | undefined)[] = [];
  readonly #sharedTopics = new Map<string, { writable: boolean }>();
  /** Phones send their password with every request, and hashing it is slow by design. */
  readonly #verified = new Map<string, Promise<boolean>>();
  readonly #pepper = randomBytes(32);
  #users = new Map<string, User>();
  #open = true;

  constructor(store: Store, config: Config) {
    this.#store = store;
    this.#config = config;
  }

  /** Whoever has not logged in: everything is theirs until there is a user, and nothing after. */
  readonly anonymous: Caller = this.#caller(undefined);

  /** Takes up changes that `locator user` made. Removing the last user does not open the door again. */
  async refresh(): Promise<void> {
    await loadSpellings(this.#store.db);
    const users = await listUsers(this.#store.db);
    this.#users = new Map(users.map((user) => [user.name, user]));
    if (users.length > 0) this.#open = false;
    this.friends = await loadFriends(this.#store, this.#config.friends, [...this.#users.keys()]);
  }

  /** Undefined for a wrong name or password. Throws after too many of those. */
  async login(given: string, password: string, address: string): Promise<Caller | undefined> {
    const name = normalName(given.slice(0, 200));
    this.logins.check(address, name);
    const user = this.#users.get(name);
    const attempt = createHmac("sha256", this.#pepper)
      .update(JSON.stringify([name, password, user?.password]))
      .digest("base64");
    const verified = this.#verified.get(attempt) ?? this.#verify(attempt, password, user, address, name);
    return (await verified) ? this.#caller(user) : undefined;
  }

  loginByKey(key: string): Caller | undefined {
    const hash = hashKey(key);
    const user = [...this.#users.values()].find((candidate) => candidate.key === hash);
    return user && this.#caller(user);
  }

  /** For a name that something else vouches for, such as a client certificate. */
  loginAs(name: string): Caller | undefined {
    const user = this.#users.get(normalName(name));
    return user && this.#caller(user);
  }

  /** Lets a user subscribe to the topics that a feature publishes about them. */
  ownTopics(ownerOf: (topic: string) => string | undefined): void {
    this.#topicOwners.push(ownerOf);
  }

  /** Lets every user receive a topic that is about no one, and if `writable` tell their own clients on it. */
  shareTopic(topic: string, { writable = false } = {}): void {
    this.#sharedTopics.set(topic, { writable });
  }

  isShared(topic: string): boolean {
    return this.#sharedTopics.has(topic);
  }

  mayPublish(caller: Caller, topic: string): boolean {
    if (/^\$(SYS|share)\b/.test(topic)) return false;
    if (caller.admin || (caller.valid && this.#sharedTopics.get(topic)?.writable)) return true;
    const device = this.#deviceOf(topic);
    return device !== undefined && caller.canChange(device.user);
  }

  mayReceive(caller: Caller, topic: string): boolean {
    if (caller.admin || (caller.valid && this.#sharedTopics.has(topic))) return true;
    const device = this.#deviceOf(topic);
    if (device)
      return FRIEND_SUBTOPICS.has(device.subtopic) ? caller.canSee(device) : caller.canChange(device.user);
    const owner = this.#topicOwners.map((ownerOf) => ownerOf(topic)).find((user) => user !== undefined);
    return owner !== undefined && caller.canChange(normalName(owner));
  }

  #deviceOf(topic: string): DeviceTopic | undefined {
    const known =
      /^(locator|owntracks)\//.test(topic) || this.#config.topics.some((filter) => matches(filter, topic));
    return known ? parseTopic(topic) : undefined;
  }

  #verify(
    attempt: string,
    password: string,
    user: User | undefined,
    address: string,
    name: string,
  ): Promise<boolean> {
    // Counted before the hash is known, or many guesses at once would all pass the limit.
    const forgive = this.logins.failed(address, name);
    const verified = verifyPassword(password, user?.password).then((right) => {
      if (right) forgive();
      else this.#verified.delete(attempt);
      return right;
    });
    if (this.#verified.size >= MAX_REMEMBERED_LOGINS) this.#verified.clear();
    this.#verified.set(attempt, verified);
    return verified;
  }

  #caller(user: User | undefined): Caller {
    const current = (): User | undefined => user && this.#users.get(user.name);
    const valid = (): boolean => (user ? current()?.password === user.password : this.#open);
    const admin = (): boolean => valid() && (!user || current()?.admin === 1);
    const canChange = (owner: string): boolean => admin() || (valid() && owner === user?.name);
    return {
      name: user?.name,
      get valid() {
        return valid();
      },
      get admin() {
        return admin();
      },
      canChange,
      canSee: (name) =>
        canChange(name.user) || (user !== undefined && valid() && this.friends.allows(user.name, name)),
    };
  }
}
