import type { VNode } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { length } from "../common/format.ts";
import { useStored } from "../common/hooks.ts";
import { Map as LeafletMap, SVG, TileLayer } from "./leaflet.js";
import { layerOf, near, outline, type Point, type Shape } from "./shapes.ts";
import { isTileUrl, TileSource } from "./tiles.ts";
import "./map.css";

const MAX_ZOOM = 19;
const WIDEST_GRID_PX = 110;
const NO_SHAPES: Shape[] = [];

interface MapProps {
  /** Drawn underneath. The view holds it only when there is nothing else, or after "Show all". */
  backdrop?: Shape[];
  /** Redrawn when the array changes. */
  shapes: Shape[];
  /** Drawn on top, and cheap to change often. */
  marks?: Shape[];
  /** The view follows the shapes until the user handles the map, and again when this changes. */
  subject?: unknown;
  /** Kept in view. */
  focus?: Point;
  /** Makes a click, or Enter at the cross-hair, choose a point. */
  onPick?(point: Point): void;
}

/** Each use has a sheet of its own, above those of earlier uses. */
function useShapes(map: LeafletMap | undefined, shapes: Shape[], longitude: number): void {
  const [renderer] = useState(() => new SVG());
  useLayoutEffect(() => void map?.addLayer(renderer), [map]);
  useLayoutEffect(() => {
    const layers = map ? shapes.map((shape) => layerOf(shape, longitude, renderer).addTo(map)) : [];
    return () => layers.forEach((layer) => layer.remove());
  }, [map, shapes, longitude]);
}

/** Returns whether any tile has arrived. */
function useTiles(map: LeafletMap | undefined, url: string): boolean {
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
function gridOf(map: LeafletMap): { metres: number; px: number; style: string } {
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

export function MapView({
  backdrop = NO_SHAPES,
  shapes,
  marks = NO_SHAPES,
  subject,
  focus,
  onPick,
}: MapProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [map, setMap] = useState<LeafletMap>();
  const [, setMoves] = useState(0);
  const tiles = useContext(TileSource);
  const [streets, setStreets] = useStored("streets", "on");
  const hasTiles = isTileUrl(tiles.url);
  const tilesShown = useTiles(map, hasTiles && streets ? tiles.url : "");
  const main = [...shapes, ...marks];
  const all = [...main, ...backdrop];
  const longitude = all[0]?.points[0]?.lng ?? 0;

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

  const fit = (wanted: Shape[]): void => {
    const points = wanted.flatMap(outline).map((point) => near(point, longitude));
    if (points.length)
      map?.invalidateSize().fitBounds(points, { padding: [48, 48], maxZoom: 17, animate: false });
  };
  const handled = useRef(false);
  const handle = (): void => void (handled.current = true);
  useLayoutEffect(() => void (handled.current = false), [subject]);
  useLayoutEffect(() => {
    if (!handled.current) fit(main.length ? main : all);
  }, [map?.getSize().x, subject, shapes, all.length > 0]);
  useShapes(map, backdrop, longitude);
  useShapes(map, shapes, longitude);
  useShapes(map, marks, longitude);
  useEffect(() => {
    if (focus) map?.panInside(near(focus, longitude), { padding: [40, 40], animate: false });
  }, [map, focus?.lat, focus?.lng]);
  useLayoutEffect(() => {
    map?.off("click").on("click", (event) => onPick?.(event.latlng.wrap()));
  });

  const grid = map && gridOf(map);
  return (
    <div
      class={onPick ? "map picking" : "map"}
      style={grid?.style}
      onPointerDownCapture={handle}
      onWheelCapture={handle}
      onKeyDownCapture={handle}
    >
      <div
        ref={box}
        role="application"
        aria-label="Map. Arrow keys move it; plus and minus zoom."
        onKeyDown={(event) => event.key === "Enter" && map && onPick?.(map.getCenter().wrap())}
      />
      {all.map(({ label, points: [first] }) => {
        const at = label && first && map?.latLngToContainerPoint(near(first, longitude));
        return at ? <bdi style={`left:${at.x}px;top:${at.y}px`}>{label}</bdi> : null;
      })}
      <div class="map-tools">
        <button type="button" aria-label="Zoom in" onClick={() => map?.zoomIn()}>
          +
        </button>
        <button type="button" aria-label="Zoom out" onClick={() => map?.zoomOut()}>
          −
        </button>
        <button type="button" onClick={() => fit(all)}>
          Show all
        </button>
        {(tilesShown || (hasTiles && !streets)) && (
          <button type="button" onClick={() => setStreets(streets ? "" : "on")}>
            {streets ? "Hide streets" : "Show streets"}
          </button>
        )}
      </div>
      {grid && (
        <small class="map-scale" style={`width:${grid.px}px`}>
          {length(grid.metres)}
        </small>
      )}
      <small class="map-credit">
        {tilesShown
          ? (tiles.credit ?? (
              <a href="https://www.openstreetmap.org/copyright">© OpenStreetMap contributors</a>
            ))
          : "No street map. North is up."}
      </small>
    </div>
  );
}
