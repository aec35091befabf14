import type { VNode } from "preact";
import { Field } from "../common/form.tsx";
import { useStored } from "../common/hooks.ts";
import { isTileUrl, OSM_TILES, type Tiles } from "./tiles.ts";

/** The tile server that this browser has chosen, and the field that changes it. */
export function useOwnTiles(): { tiles: Tiles; field: VNode } {
  const [own, setOwn] = useStored("tiles");
  // OpenStreetMap's policy wants a Referer, which a page opened from a file cannot send.
  const usual = location.protocol === "file:" ? "" : OSM_TILES;
  const field = (
    <Field
      label="Street map tiles"
      placeholder="https://host/{z}/{x}/{y}.png"
      help={`Kept in this browser. ${usual ? "Empty for OpenStreetMap." : "OpenStreetMap's own server refuses pages opened from a file."}`}
      invalid={own !== "" && !isTileUrl(own)}
      value={own}
      onInput={(url) => setOwn(url.trim())}
    />
  );
  return { tiles: { url: own || usual }, field };
}
