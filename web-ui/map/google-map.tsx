import type { VNode } from "preact";
import type { Point } from "./shapes.ts";

const EMBED = "https://www.google.com/maps/embed/";

export function googleEmbedUrl(key: string, { lat, lng }: Point): string {
  return `${EMBED}v1/place?key=${encodeURIComponent(key)}&q=${lat},${lng}&zoom=16`;
}

export function googleLink({ lat, lng }: Point): VNode {
  return (
    <a href={`https://www.google.com/maps/search/?api=1&query=${lat},${lng}`} target="_blank">
      Open in Google Maps
    </a>
  );
}

/** Google's terms allow its answers on no other map. Its embed needs a key; the link does not. */
export function GoogleMap({ at, embedUrl }: { at: Point; embedUrl?: string }): VNode {
  return (
    <>
      {embedUrl?.startsWith(EMBED) && <iframe key={embedUrl} class="map" title="Google map" src={embedUrl} />}
      <small>Google gave this position, so it is shown on Google's map only. {googleLink(at)}</small>
    </>
  );
}
