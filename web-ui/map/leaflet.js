// Only the parts of Leaflet that the pages use: the whole of it would not leave the device page room.
import "leaflet/src/map/handler/Map.Drag.js";
import "leaflet/src/map/handler/Map.Keyboard.js";
import "leaflet/src/map/handler/Map.ScrollWheelZoom.js";
import "leaflet/src/map/handler/Map.TouchZoom.js";
import { Map } from "leaflet/src/map/Map.js";

export { Map };
export { TileLayer } from "leaflet/src/layer/tile/TileLayer.js";
export { Circle } from "leaflet/src/layer/vector/Circle.js";
export { CircleMarker } from "leaflet/src/layer/vector/CircleMarker.js";
export { Polygon } from "leaflet/src/layer/vector/Polygon.js";
export { Polyline } from "leaflet/src/layer/vector/Polyline.js";
export { SVG } from "leaflet/src/layer/vector/SVG.js";

// Leaflet's own version of this brings the canvas renderer with it.
Map.include({ getRenderer: (path) => path.options.renderer });
