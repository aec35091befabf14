import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain } from "../base/retained";
import * as host from "../generated/host";
import { PORTAL_PART } from "../open/attempt";

// Making requests and reading pages do not fit in one module. `portal` sends a request and reads the headers;
// `portal_page` reads the body from the same socket and says what a guest would do next. They talk through
// the retained bytes: an Exchange, and after it a row of parcels, each a length and that many bytes.

export const enum Action {
  NONE,
  /** A refresh, a script or a frame: where the browser goes by itself. */
  FOLLOW,
  LINK,
  GET_FORM,
  POST_FORM,
}

/** In a script's target, stands for the query of the page's own address. */
export const PAGE_QUERY = 1;
export const TARGET_BYTES = 2560;
export const FIELDS_BYTES = 4608;
export const BASE_BYTES = 256;

@unmanaged
class Exchange {
  socket: i32;
  /** The last of `portal`'s own parcels, the query of the page's address, and the first of `portal_page`'s. */
  queryPart: i32;
  pagePart: i32;
  /** 0, or the Status that cut the page short. */
  error: i32;
  action: i32;
  /** How long the page wants a guest to wait before the action. */
  waitSeconds: i32;
  /** A Reason: what the page asks for that the device will not give. */
  demand: i32;
  /** Tells a page that is shown again from a new one. It leaves out tokens, which change each time. */
  pageHash: u32;
  /** Whether the action is plainly the way in, and not a best guess. */
  certain: bool;
  /** Whether the page has words such as "invalid", and plainer ones such as "denied". */
  complains: bool;
  refuses: bool;
  /** Whether it has an accept button whose work is done by a script. */
  scriptedButton: bool;
  namesOpnsenseApi: bool;
  /** Whether its form has a field for the owner's address. */
  asksEmail: bool;
}

@unmanaged
class Label {
  length: i32;
}

export const exchange = reserve<Exchange>();
export const FIRST_PARCEL: i32 = PORTAL_PART + <i32>offsetof<Exchange>();
const label = reserve<Label>();
const content = Bytes.reserve(0);
let position = 0;

export function loadExchange(): void {
  recall(PORTAL_PART, exchange);
}

export function saveExchange(): void {
  retain(PORTAL_PART, exchange);
}

export function seekParcel(at: i32): void {
  position = at;
}

export function nextParcel(): i32 {
  return position;
}

/** False if the retained bytes have no room for it. */
export function pack(bytes: Bytes): bool {
  label.length = bytes.length;
  retain(position, label);
  position += 4 + bytes.length;
  return host.rtcWrite(position - bytes.length, bytes) >= 0;
}

export function unpack(out: Bytes): void {
  const length = recall(position, label).length;
  out.clear().length = min(length, out.capacity);
  host.rtcRead(position + 4, content.view(out, 0, length));
  position += 4 + length;
}
