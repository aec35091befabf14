import type { LatLng } from "leaflet";
import type { VNode } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { length } from "../common/format.ts";
import { useStored } from "../common/hooks.ts";
import { gridOf, useLeaflet, useShapes, useTiles } from "./layers.ts";
import { near, outline, type Point, type Shape } from "./shapes.ts";
import { isTileUrl, TileSource } from "./tiles.ts";
import "./map.css";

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
  /** Further out than this, a click could miss by a street or a town, so it zooms in instead. */
  closeZoom?: number;
}

export function MapView({
  backdrop = NO_SHAPES,
  shapes,
  marks = NO_SHAPES,
  subject,
  focus,
  onPick,
  closeZoom = 0,
}: MapProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const map = useLeaflet(box);
  const tiles = useContext(TileSource);
  const [streets, setStreets] = useStored("streets", "on");
  const hasTiles = isTileUrl(tiles.url);
  const tilesShown = useTiles(map, hasTiles && streets ? tiles.url : "");
  const main = [...shapes, ...marks];
  const all = [...main, ...backdrop];
  const longitude = all[0]?.points[0]?.lng ?? 0;

  const fit = (wanted: Shape[]): void => {
    const points = wanted.flatMap(outline).map((point) => near(point, longitude));
    if (points.length)
      map?.invalidateSize().fitBounds(points, { padding: [40, 40], maxZoom: 17, animate: false });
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
    if (!map || !focus) return;
    if (map.getZoom() < closeZoom) map.setView(near(focus, longitude), closeZoom);
    else map.panInside(near(focus, longitude), { padding: [40, 40], animate: false });
  }, [map, focus?.lat, focus?.lng]);
  const pick = (at: LatLng): void => {
    if (map && map.getZoom() < closeZoom) map.setView(at, map.getZoom() + 3);
    else onPick?.(at.wrap());
  };
  useLayoutEffect(() => void map?.off("click").on("click", (event) => pick(event.latlng)));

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
        onKeyDown={(event) => event.key === "Enter" && map && pick(map.getCenter())}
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
