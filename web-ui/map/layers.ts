import type { RefObject } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { Map as LeafletMap, SVG, TileLayer } from "./leaflet.js";
import { layerOf, type Shape } from "./shapes.ts";

const MAX_ZOOM = 19;
const WIDEST_GRID_PX = 110;

/** A Leaflet map in an element. The component renders again whenever the map moves. */
export function useLeaflet(box: RefObject<HTMLDivElement | null>): LeafletMap | undefined {
  const [map, setMap] = useState<LeafletMap>();
  const [, setMoves] = useState(0);
  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    // Labels and the grid are drawn outside Leaflet and could not follow its animations.
    const options = { zoomAnimation: false, fadeAnimation: false, trackResize: false };
    const created = new LeafletMap(element, { ...options, minZoom: 1, maxZoom: MAX_ZOOM }).setView(
      [30, 0],
      1,
    );
    created.on("move resize", () => setMoves((n) => n + 1));
    const observer = new ResizeObserver(() => created.invalidateSize());
    observer.observe(element);
    setMap(created);
    return () => {
      observer.disconnect();
      created.remove();
    };
  }, []);
  return map;
}

/** Each use has a sheet of its own, above those of earlier uses. */
export function useShapes(map: LeafletMap | undefined, shapes: Shape[], longitude: number): void {
  const [renderer] = useState(() => new SVG());
  useLayoutEffect(() => void map?.addLayer(renderer), [map]);
  useLayoutEffect(() => {
    const layers = map ? shapes.map((shape) => layerOf(shape, longitude, renderer).addTo(map)) : [];
    return () => layers.forEach((layer) => layer.remove());
  }, [map, shapes, longitude]);
}

/** Returns whether any tile has arrived. */
export function useTiles(map: LeafletMap | undefined, url: string): boolean {
  const [shown, setShown] = useState(false);
  useEffect(() => {
    setShown(false);
    if (!map || !url) return;
    const layer = new TileLayer(url, {
      maxZoom: MAX_ZOOM,
      referrerPolicy: "strict-origin-when-cross-origin",
    });
    layer.on("tileload", () => setShown(true)).addTo(map);
    return () => void layer.remove();
  }, [map, url]);
  return shown;
}

/** Squares of a round size that move with the map, so that distances can be read without tiles. */
export function gridOf(map: LeafletMap): { metres: number; px: number; style: string } {
  const { x, y } = map.getSize().divideBy(2);
  const metresPerPx = map.distance(
    map.containerPointToLatLng([x, y]),
    map.containerPointToLatLng([x + 1, y]),
  );
  const widest = metresPerPx * WIDEST_GRID_PX;
  const power = 10 ** Math.floor(Math.log10(widest));
  const metres = power * ([5, 2].find((step) => step * power <= widest) ?? 1);
  const px = metres / metresPerPx;
  const origin = map.layerPointToContainerPoint([0, 0]);
  return {
    metres,
    px,
    style: `background-size:${px}px ${px}px;background-position:${origin.x}px ${origin.y}px`,
  };
}
