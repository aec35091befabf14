/** Finds guards that were written down, but would not hold. */
import { InputError } from "../../../protocol/input-error.ts";
import { isObject, type Fields } from "../base/message.ts";

const GUARD = /^(keys|friends|views)\.|^mqtt\.tls|\.(hosts|origins|proxies|username|password|ca|cert|key)$/;
/** Outside its section, the name of a guard is no setting either. */
const GUARD_NAMES = ["keys", "friends", "views", "http", "mqtt", "broker", "hosts", "origins", "tls", "auth"];

/** YAML reads `password: #summer24` as a key without a value, which elsewhere stands for the default. */
export function refuseEmptyGuards(tree: Fields, lead: string, above = ""): void {
  for (const [key, value] of Object.entries(tree)) {
    if (isObject(value)) refuseEmptyGuards(value, lead, `${above}${key}.`);
    else if (value === null && GUARD.test(above + key))
      throw new InputError(`${lead}${above}${key} has no value; put quotes around one that starts with #`);
  }
}

/** Whether they differ by no more than case, a letter, or two letters that have changed places. */
function resembles(key: string, name: string): boolean {
  const [a, b] = [[...key.trim().toLowerCase()], [...name]];
  while (a.length > 0 && a[0] === b[0]) [a, b].forEach((letters) => letters.shift());
  while (a.length > 0 && a.at(-1) === b.at(-1)) [a, b].forEach((letters) => letters.pop());
  return Math.max(a.length, b.length) <= 1 || a.reverse().join() === b.join();
}

/** For a key that nothing reads: whether it may have been meant as a password, or as one of `names`. */
export function looksLikeGuard(key: string, names = GUARD_NAMES): boolean {
  const password = /pas+(w|phrase|code)|^(pass|pwd?|secret|authenti\w+|authori[sz]ation)$/i.test(key);
  return password || ["password", ...names].some((name) => resembles(key, name));
}
