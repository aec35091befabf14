import { reserve } from "../../base/arena";
import { Bytes } from "../../base/bytes";
import { jar } from "../../http/cookies";
import { framing } from "../../http/reply";
import { releaseConnection } from "../../net/connection";
import {
  Action,
  BASE_BYTES,
  exchange,
  FIRST_PARCEL,
  loadExchange,
  nextParcel,
  pack,
  saveExchange,
  seekParcel,
  unpack,
} from "../exchange";
import { address, fields, pathEnd, scratch, target, url } from "./browser";

// What `portal` knows of a visit, and how that outlasts the turns of `portal_page`.

export const MAX_SUBMISSIONS = 6;

@unmanaged
class Visit {
  requests: i32;
  /** Forms sent and links clicked. */
  submissions: i32;
  /** How many there had been when the visit last started from the probe. */
  submissionsAtStart: i32;
  /** The HTTP status of the page in hand. */
  status: i32;
  /** The gravest Reason that any page has shown. */
  demand: i32;
  /** Whether the next request is a POST. */
  posts: bool;
  /** Whether a form went out with its email field empty, which may be why it is refused. */
  lackedEmail: bool;
}

export const visit = reserve<Visit>();
/** For each submission, hashes of where it went, of all that it said and of the page that it came from. */
export const submitted = Bytes.reserve(MAX_SUBMISSIONS * 12);
/** The `<base>` address of the page in hand. */
export const base = Bytes.reserve(BASE_BYTES);
const window = Bytes.reserve(0);

function packAddress(): bool {
  pack(window.view(address, 0, pathEnd()));
  exchange.queryPart = nextParcel();
  return pack(window.view(address, pathEnd(), address.length));
}

function passReply(): bool {
  exchange.pagePart = nextParcel();
  exchange.socket = releaseConnection(scratch);
  saveExchange();
  return pack(window.cover(framing)) && pack(scratch);
}

/** Prepares for `portal_page`. False if the address and the cookies are too long to keep. */
export function suspendVisit(): bool {
  seekParcel(FIRST_PARCEL);
  memory.fill(changetype<usize>(exchange), 0, window.cover(exchange).length);
  return pack(window.cover(visit)) && pack(submitted) && pack(jar) && packAddress() && passReply();
}

/** Also fills `base`, `target` and `fields` from the page. */
export function resumeVisit(): void {
  loadExchange();
  seekParcel(FIRST_PARCEL);
  unpack(window.cover(visit));
  unpack(submitted);
  unpack(jar);
  unpack(address);
  unpack(scratch);
  url.parse(address.append(scratch));
  if (exchange.error || !exchange.action) return;
  unpack(base);
  unpack(target);
  if (exchange.action >= Action.GET_FORM) unpack(fields);
}
