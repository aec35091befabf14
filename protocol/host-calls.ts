/**
 * The one table of calls that a module can make. The C, AssemblyScript and Node bindings all come from it.
 *
 * A wake runs `run()` of the module ENTRY_MODULE in fresh memory. When it returns, the host unloads it and
 * runs the module named by `handover`, or restarts if `restart` was called, or else goes to deep sleep.
 * Sockets, the WiFi link and a pending HTTP request outlive a module, but not a wake.
 *
 * A trap, a bad pointer, an exhausted heap or a missed deadline is a fault: the host keeps a line for
 * `fault_take` and goes to deep sleep.
 */

export const IMPORT_MODULE = "env";
export const ENTRY_MODULE = "scan";

/**
 * `int` is a 32-bit integer. `in` is bytes that the host reads and `out` is room that it fills; each is a
 * pointer and a size, checked by the binding. Every call returns an integer, negative for a Status.
 * A call with an `out` returns the count of bytes written. Text is not terminated.
 */
export type ParamKind = "int" | "in" | "out";

export const Status = {
  OK: 0,
  FAILED: -1,
  NOT_FOUND: -2,
  /** The `out` is too small for the value; nothing was consumed. */
  TOO_BIG: -3,
  NO_SPACE: -4,
  TIMEOUT: -5,
  /** The peer has closed or reset the connection. */
  CLOSED: -6,
  /** A wrong WiFi password, or a connection that was refused or has no route. */
  REFUSED: -7,
  /** Joined, but DHCP gave no address. */
  NO_ADDRESS: -8,
  /** The TLS handshake or the certificate check failed. */
  UNTRUSTED: -9,
  /** The flash store did not mount. Nothing has been erased. */
  UNMOUNTED: -10,
  INVALID: -11,
} as const;

export const WakeCause = {
  POWER_ON: 0,
  TIMER: 1,
  BUTTON: 2,
  RESTART: 3,
  /** A reset by a panic or a watchdog. */
  CRASH: 4,
  /** A reset by a sagging supply, which the retained bytes survived. */
  BROWN_OUT: 5,
  MOTION: 6,
} as const;

/** What the build and the chip fix. */
export const Board = {
  SCAN_INTERVAL_SEC: 0,
  /** 0 for as many as fit. */
  MAX_STORED_SCANS: 1,
  MAX_APS_PER_SCAN: 2,
  OPEN_WIFI_ENABLED: 3,
  /** 1 where BOOT can wake the chip from deep sleep. */
  BUTTON_WAKES: 4,
  /** The SoftAP's IPv4 address, first octet in the lowest byte. */
  AP_ADDRESS: 5,
  /** The port on which clients reach the HTTP server: 80 on a board. */
  HTTP_PORT: 6,
} as const;

export const Transport = { TCP: 0, TLS: 1, UDP: 2 } as const;
export const Hash = { SHA1: 0, SHA256: 1 } as const;
export const LegacyType = { U8: 0, U16: 1, STRING: 2, BLOB: 3 } as const;

/** Offsets in the record of one access point. */
export const ApField = {
  BSSID: 0,
  RSSI: 6,
  CHANNEL: 7,
  AUTH: 8,
  SSID_LENGTH: 9,
  SSID: 10,
  SIZE: 42,
} as const;

export const Limit = {
  RTC_BYTES: 7424,
  SOCKETS: 3,
  FAULT_BYTES: 96,
  LEASE_BYTES: 20,
  /** In force from the start of a wake until `deadline` is called. */
  DEADLINE_MS: 30_000,
  URI_BYTES: 512,
  REQUEST_HEADER_BYTES: 2048,
  REPLY_HEADER_BYTES: 1024,
  REPLY_HEADERS: 12,
  /** How long `http_read` and `http_write` wait for a client. */
  HTTP_TIMEOUT_MS: 5000,
} as const;

export const CONSTANTS = { Status, WakeCause, Board, Transport, Hash, LegacyType, ApField, Limit } as const;

export interface HostCall {
  readonly params: readonly (readonly [name: string, kind: ParamKind])[];
  readonly doc: string;
}

function call<const P extends HostCall["params"]>(doc: string, ...params: P): { doc: string; params: P } {
  return { doc, params };
}

// prettier-ignore
export const HOST_CALLS = {
  log: call("Writes a line to the console.", ["text", "in"]),
  board: call("The value of a Board key.", ["key", "int"]),
  wake_cause: call("The WakeCause of this wake."),
  handover: call("Names the module to run when this one returns. An unknown name is a fault.", ["name", "in"]),
  sleep_for: call("Sets the length of the deep sleep that ends this wake, also after a fault. Default: Board.SCAN_INTERVAL_SEC.", ["seconds", "int"]),
  wake_on_motion: call("Lets the motion pin cut short the sleep that ends this wake. NOT_FOUND where no usable pin is configured."),
  restart: call("Ends this wake with a restart instead of sleep, when the module returns."),
  deadline: call("Makes it a fault to be still awake this long from now. Replaces the last deadline.", ["ms", "int"]),
  fault_take: call("The last fault as `module: cause`, once; 0 bytes if none. It survives sleep and restart.", ["text", "out"]),

  uptime_ms: call("Milliseconds since this wake began."),
  delay_ms: call("Waits.", ["ms", "int"]),
  clock_get: call("Unix milliseconds, 8 bytes little-endian. Counts from 0 at power-on until set; survives sleep and restart.", ["time", "out"]),
  clock_set: call("Sets the clock from 8 such bytes.", ["time", "in"]),
  random_fill: call("Fills all of the room with random bytes.", ["bytes", "out"]),
  rtc_read: call("Fills all of the room from the retained bytes. They are zero after power-on, and survive sleep and restart.", ["offset", "int"], ["bytes", "out"]),
  rtc_write: call("Writes retained bytes. A range past Limit.RTC_BYTES is INVALID, here and in `rtc_read`.", ["offset", "int"], ["bytes", "in"]),

  sha256: call("The 32 bytes of a SHA-256 digest.", ["bytes", "in"], ["digest", "out"]),
  pbkdf2: call("Fills all of the room with a key from PBKDF2, by HMAC with a Hash. INVALID without an iteration or a byte of room.", ["hash", "int"], ["password", "in"], ["salt", "in"], ["iterations", "int"], ["key", "out"]),

  button: call("1 while BOOT is held, else 0."),
  led: call("Lights or darkens the LED.", ["on", "int"]),
  battery_mv: call("The battery's millivolts, or NOT_FOUND where no pin is configured."),

  kv_get: call("Reads a blob from the NVS namespace `wl`. Keys have at most 15 characters. NOT_FOUND, TOO_BIG, UNMOUNTED.", ["key", "in"], ["value", "out"]),
  kv_set: call("Writes a blob. Overwriting is not power-safe, and a write that reports failure may have landed. NO_SPACE.", ["key", "in"], ["value", "in"]),
  kv_erase: call("Erases a blob. NOT_FOUND.", ["key", "in"]),
  kv_next: call("The next key of `wl`, in no set order; 0 bytes at the end. Write nothing during a pass.", ["rewind", "int"], ["key", "out"]),
  kv_free: call("32-byte entries that are empty or reclaimable, without NVS's reserve page."),
  legacy_get: call("Reads a LegacyType from ESP32_Locator's namespace `locator`. Numbers are little-endian; a string has no terminator.", ["type", "int"], ["key", "in"], ["value", "out"]),
  legacy_erase: call("Erases a key of that namespace, or all of them if the key is empty.", ["key", "in"]),

  wifi_scan: call("Scans actively the channels whose bits are set (bit 1 is channel 1), starting WiFi if need be. Returns the count heard.", ["channels", "int"], ["dwell_ms", "int"]),
  wifi_seek: call("Like `wifi_scan`, but asks for one SSID by name and hears only that. A hidden network answers with its name.", ["ssid", "in"], ["channels", "int"], ["dwell_ms", "int"]),
  wifi_scan_next: call("The next ApField record of the last scan, strongest first; 0 bytes at the end. Read them before joining.", ["ap", "out"]),
  wifi_join: call("One try at joining and getting an address. An empty BSSID and channel 0 mean any. A password of 64 hex digits is the WPA2 key itself. NOT_FOUND, REFUSED, NO_ADDRESS, TIMEOUT.", ["ssid", "in"], ["password", "in"], ["bssid", "in"], ["channel", "int"], ["timeout_ms", "int"]),
  wifi_lease: call("What DHCP gave in this join, as Limit.LEASE_BYTES bytes, of which the first 4 are its length in seconds. NOT_FOUND.", ["lease", "out"]),
  wifi_reuse: call("Makes the next join take its address from such bytes, without DHCP.", ["lease", "in"]),
  wifi_address: call("The 4 bytes of the station's IPv4 address; NOT_FOUND while not joined.", ["address", "out"]),
  wifi_leave: call("Leaves the network. WiFi stays started."),
  wifi_stop: call("Leaves the network and turns the radio off, until a call needs it again."),
  wifi_power: call("Limits the transmit power for the rest of this wake, from 2 to 20 dBm. It does not start the radio.", ["dbm", "int"]),
  wifi_ap: call("Starts an open SoftAP at Board.AP_ADDRESS whose DHCP names it as the DNS server, or stops it if the SSID is empty. Scanning and joining still work.", ["ssid", "in"]),
  mdns: call("Answers for `<name>.local`.", ["name", "in"]),

  net_open: call("Connects by a Transport and returns a socket. TLS verifies the host against the PEM `ca`, or the bundle if that is empty. NOT_FOUND (no such name), REFUSED, TIMEOUT, UNTRUSTED.", ["transport", "int"], ["host", "in"], ["port", "int"], ["ca", "in"], ["timeout_ms", "int"]),
  net_forget_names: call("Empties the cache of DNS answers, which otherwise lasts for the wake, also from one network to the next."),
  net_listen: call("Returns a UDP socket bound to a port. `net_send` on it answers the sender of the last datagram.", ["port", "int"]),
  net_send: call("Sends some of the bytes and returns how many, at least 1. TIMEOUT, CLOSED.", ["socket", "int"], ["bytes", "in"], ["timeout_ms", "int"]),
  net_recv: call("Receives at least 1 byte, or one datagram cut to fit. TIMEOUT means nothing yet; CLOSED means no more.", ["socket", "int"], ["bytes", "out"], ["timeout_ms", "int"]),
  net_close: call("Closes a socket.", ["socket", "int"]),

  http_start: call("Starts the HTTP server."),
  http_wait: call("1 as soon as a request is pending, else 0. A request stays pending until `http_end`.", ["timeout_ms", "int"]),
  http_field: call("A header of the pending request, by name in any case, or its `:method` or its `:path` with the query. NOT_FOUND, TOO_BIG.", ["name", "in"], ["value", "out"]),
  http_read: call("More of the request's body; 0 bytes at its end. TIMEOUT, CLOSED.", ["bytes", "out"]),
  http_begin: call("Starts a chunked reply. `status` is like `200 OK`; `headers` is lines like `Name: value`, each ended by a line feed.", ["status", "in"], ["headers", "in"]),
  http_write: call("Sends all of the bytes as part of the reply's body. CLOSED.", ["bytes", "in"]),
  http_page: call("Sends the embedded device page, which is gzipped, as the reply's body."),
  http_end: call("Ends the reply. With `abort` it drops the connection instead, so that a cut-off body cannot pass as whole.", ["abort", "int"]),
} as const satisfies Record<string, HostCall>;

export type HostCallName = keyof typeof HOST_CALLS;

type Arguments<P extends HostCall["params"]> = {
  -readonly [I in keyof P]: P[I] extends readonly [string, "int"] ? number : Uint8Array;
};

/** What a host written in TypeScript implements. Byte arguments are views of the module's memory. */
export type Host = {
  [Name in HostCallName]: (...args: Arguments<(typeof HOST_CALLS)[Name]["params"]>) => number;
};

/** A row of `dist/wasm/modules.json`. The module is `dist/wasm/<name>.wasm`. */
export interface ModuleInfo {
  name: string;
  /** All the linear memory that the module uses. Access past it is a fault. */
  memoryBytes: number;
}
