/** The energy model: how long each kind of work takes, and the current it draws. docs/battery.md has the sources. */

export const CHIP_NAMES = ["esp32c3", "esp32"] as const;
export type ChipName = (typeof CHIP_NAMES)[number];

/** Milliamps at 3.3 V from Espressif's datasheets; for the CPU, the top of the range at 160 MHz. */
const CHIPS = {
  esp32c3: { sleep: 0.005, cpu: 28, receive: 84, transmit: 335 },
  esp32: { sleep: 0.01, cpu: 44, receive: 100, transmit: 240 },
} satisfies Record<ChipName, unknown>;

/** `cpu` is working or waiting with the radio off, and `radioIdle` is the same with the radio on. */
const RADIO_OFF = ["sleep", "boot", "nvs", "cpu"] as const;
export const RADIO_ON = ["wifiStart", "scan", "join", "dhcp", "tls", "transfer", "radioIdle"] as const;
export const ACTIVITIES = [...RADIO_OFF, ...RADIO_ON] as const;
export type Activity = (typeof ACTIVITIES)[number];

/** The share of the time spent transmitting. Joining and DHCP are fitted to charges measured on an ESP32. */
const TRANSMIT_SHARE: Partial<Record<Activity, number>> = { join: 0.25, dhcp: 0.1, tls: 0.02, transfer: 0.1 };
/** 1.7 mC in 47 ms. */
const BOOT_MILLIAMPS = 36;

export function milliamps(chip: ChipName, activity: Activity): number {
  const { sleep, cpu, receive, transmit } = CHIPS[chip];
  if (activity === "sleep") return sleep;
  if (activity === "boot") return BOOT_MILLIAMPS;
  if (activity === "nvs" || activity === "cpu") return cpu;
  return receive + (TRANSMIT_SHARE[activity] ?? 0) * (transmit - receive);
}

/** In microseconds. None depends on the engine, so that both keep the same time. */
export const Duration = {
  BOOT: 47_000,
  /** At 160 MHz and 1.4 cycles each. */
  INSTRUCTION: 1.4 / 160,
  /** Filling the flash cache with a module and the code that it uses. */
  MODULE: 10_000,
  /** An empty NVS is no quicker, because it reads all its blank pages. */
  NVS_START: 65_000,
  NVS_START_PER_KEY: 500,
  /** Finding a key, to read, write or erase it. */
  KEY_LOOKUP: 1900,
  KEY_LISTED: 200,
  FLASH_READ_PER_BYTE: 1,
  FLASH_WRITE: 1000,
  FLASH_WRITE_PER_BYTE: 3,
  SECTOR_ERASE: 45_000,
  /** One block of 64 bytes through SHA-1 or SHA-256. */
  HASH_BLOCK: 15,
  WIFI_START: 60_000,
  /** With the access point's BSSID and channel given. */
  JOIN_KNOWN: 200_000,
  JOIN_SEARCHING: 730_000,
  /** The driver tries every channel before it gives up, also when it was given one. */
  JOIN_ABSENT: 1_600_000,
  /** From a passphrase: 4,096 rounds of PBKDF2 at two blocks each, twice. */
  WPA2_KEY: 250_000,
  WPA3_HANDSHAKE: 1_500_000,
  DHCP: 900_000,
  TLS_HANDSHAKE: 1_700_000,
  ROUND_TRIP: 20_000,
  TRANSFER_PER_BYTE: 3,
} as const;
