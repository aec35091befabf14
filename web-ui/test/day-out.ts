/** A made-up day: home, a ride, a café, a ride back by other streets, and home again. */

export const MARKUP_SSID = "<img src=x onerror=alert(1)>";
export const FORMULA_SSID = "=1+1";
export const START = Date.UTC(2026, 4, 9, 8) / 1000;
const STAY_SCANS = 12;
const SECONDS_APART = 120;

// Blocks east and north of home.
// prettier-ignore
const BLOCKS = [[0, 0], [1, 0.2], [2, 0.3], [2.4, 1.2], [3.4, 1.6], [4.5, 1.9], [5, 3], [3.8, 3.2], [2.5, 2.9], [1.2, 2.4], [0.3, 1.3]];
const CAFE = 6;
const NAMES = {
  0: ["Home", MARKUP_SSID, FORMULA_SSID, ""],
  [CAFE]: ["Café Lindwurm", "Bookshop", "Flat 3", "Guests"],
};

export function positionOf(spot) {
  const [east, north] = BLOCKS[spot];
  const round = (degrees) => Number(degrees.toFixed(5));
  return {
    lat: round(48.2 + north * 0.002),
    lng: round(16.36 + east * 0.003),
    accuracy: 25 + ((spot * 17) % 40),
  };
}

function heardAt(spot, time) {
  return [0, 1, 2, 3].map((n) => ({
    ssid: NAMES[spot]?.[n] ?? `Street ${spot}${"ABCD"[n]}`,
    bssid: `10:20:${String(30 + n)}:AA:${String(spot).padStart(2, "0")}:${n}${n}`,
    rssi: -48 - 10 * n - ((time * (n + 2)) % 5),
    channel: [1, 6, 11, 6][n],
    auth: "WPA2_PSK",
  }));
}

/** 45 scans at 12 spots, three of them stays. */
export function dayOut({ located = false, start = START } = {}) {
  const stay = (spot) => Array(STAY_SCANS).fill(spot);
  return [...stay(0), 1, 2, 3, 4, 5, ...stay(CAFE), 7, 8, 9, 10, ...stay(0)].map((spot, n) => ({
    id: n + 1,
    timestamp: start + n * SECONDS_APART,
    aps: heardAt(spot, n),
    ...(located && { location: positionOf(spot) }),
  }));
}

/** What a location service that knows the town answers to a request. */
export function geolocate({ wifiAccessPoints }) {
  const { accuracy, ...location } = positionOf(Number(wifiAccessPoints[0].macAddress.split(":")[4]));
  return [200, { location, accuracy }];
}
