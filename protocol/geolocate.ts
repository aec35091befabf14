import type { AccessPoint } from "./scan.ts";

/** The owner of this network has asked location services to leave it out. */
export function optedOut(ssid: string): boolean {
  return /_nomap|_optout/i.test(ssid);
}

/** Not locally administered, multicast, all zeros or in IANA's block: providers refuse or ignore those. */
export function isGlobalBssid(bssid: string): boolean {
  return (parseInt(bssid.slice(0, 2), 16) & 3) === 0 && !/^00:00:(5E|00:00:00:00)/.test(bssid);
}

export interface GeolocateRequest {
  considerIp: false;
  fallbacks?: { ipf: false; lacf: false };
  wifiAccessPoints: { macAddress: string; signalStrength: number; channel?: number }[];
}

/** The body for a Google- or Ichnaea-style endpoint. It never allows a guess from the caller's IP address. */
export function geolocateRequest(aps: readonly AccessPoint[], google: boolean): GeolocateRequest {
  return {
    considerIp: false,
    ...(!google && { fallbacks: { ipf: false, lacf: false } }),
    wifiAccessPoints: aps
      .filter((ap) => isGlobalBssid(ap.bssid) && !optedOut(ap.ssid))
      .map((ap) => ({
        macAddress: ap.bssid,
        signalStrength: ap.rssi,
        ...(ap.channel && { channel: ap.channel }),
      })),
  };
}
