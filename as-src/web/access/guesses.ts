import { reserve } from "../../base/arena";
import { Bytes } from "../../base/bytes";
import { putUnsigned } from "../../base/numbers";
import { recall, retain } from "../../base/retained";
import { steadySeconds } from "../../clock/clock";
import * as host from "../../generated/host";
import { MaxBytes } from "../../generated/setting-limits";
import { Setting } from "../../generated/settings";
import { changeSetting, readSetting, saveSettings } from "../../settings/store";
import {
  DIGEST_BYTES,
  hashPassword,
  holdsSecret,
  isWeakHash,
  PASSWORD_HASH_BYTES,
  passwordMatches,
} from "../password";
import { beginRefusal, endRefusal, headers } from "../reply";
import { WebPart } from "../state";

// Every try at the password comes through here, whichever way it was sent. Settings must be loaded.

const FREE_GUESSES = 5;
const LONGEST_WAIT_SECONDS = 300;

@unmanaged
class Guesses {
  wrong: i32;
  /** Steady seconds. */
  lastWrongAt: u32;
}

const guesses = reserve<Guesses>();
const stored = Bytes.reserve(PASSWORD_HASH_BYTES);
const claim = Bytes.reserve(PASSWORD_HASH_BYTES + MaxBytes.WEB_PASSWORD);
const proof = Bytes.reserve(DIGEST_BYTES);
const knownProof = Bytes.reserve(DIGEST_BYTES);

function secondsToWait(): i32 {
  if (recall(WebPart.GUESSES, guesses).wrong < FREE_GUESSES) return 0;
  const wait = min(2 << min(guesses.wrong - FREE_GUESSES, 8), LONGEST_WAIT_SECONDS);
  return wait - min(steadySeconds() - guesses.lastWrongAt, <u32>wait);
}

/** Answers 429 while the wait after a wrong password lasts. The right one waits too, or it would stand out. */
export function refuseEarlyGuess(): bool {
  const seconds = secondsToWait();
  if (!seconds) return false;
  putUnsigned(headers.text("Retry-After: "), seconds).text("\n");
  putUnsigned(
    beginRefusal("429 Too Many Requests").text("Too many wrong passwords. Try again in "),
    seconds,
  ).text(" s.");
  endRefusal();
  return true;
}

function makeProof(plain: Bytes): Bytes {
  host.sha256(claim.clear().append(readSetting(Setting.WEB_PASSWORD, stored)).append(plain), proof);
  return proof;
}

/** Only a login has the password to hash anew. If flash refuses, the old hash holds. */
function renewHash(plain: Bytes): void {
  changeSetting(Setting.WEB_PASSWORD, hashPassword(plain, claim));
  if (saveSettings() < 0) changeSetting(Setting.WEB_PASSWORD, stored);
}

/** Basic auth sends the password with each request, so the last right one is known by a single quick hash. */
function matches(plain: Bytes): bool {
  host.rtcRead(WebPart.PROOF, knownProof);
  if (holdsSecret(knownProof, 0, makeProof(plain))) return true;
  if (!passwordMatches(plain, stored)) return false;
  if (isWeakHash(stored)) renewHash(plain);
  host.rtcWrite(WebPart.PROOF, makeProof(plain));
  return true;
}

/** Follows `refuseEarlyGuess`. */
export function guessIsRight(plain: Bytes): bool {
  const right = !plain.overflowed && matches(plain);
  guesses.wrong = right ? 0 : guesses.wrong + 1;
  guesses.lastWrongAt = steadySeconds();
  retain(WebPart.GUESSES, guesses);
  return right;
}
