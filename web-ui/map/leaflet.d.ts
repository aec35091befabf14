export { Circle, CircleMarker, Map, Polygon, Polyline, SVG, TileLayer } from "leaflet";
