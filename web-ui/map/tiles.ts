import { createContext } from "preact";

export interface Tiles {
  /** With {z}, {x} and {y}; empty for none. */
  url: string;
  credit?: string;
}

export const OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";

export const TileSource = createContext<Tiles>({ url: OSM_TILES });

/** Leaflet throws on a placeholder that it does not know. */
export function isTileUrl(url: string): boolean {
  return /^https?:\/\/[^{}]+$/.test(url.replace(/{[zxysr]}/g, "0")) && url.includes("{z}");
}
