import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { readCollection } from "../../features/zones/geojson.ts";
import { CENTRE, circle, collection, feature, offset } from "./support.ts";

const shapeOf = (zone) => readCollection(collection(zone))[0].shape;
const square = (half, origin) =>
  [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
    [-1, -1],
  ].map(([x, y]) => offset(x * half, y * half, origin));
const box = (bbox) => ({ type: "Feature", id: "box", geometry: null, bbox });
const wrapped = ([lon, lat]) => [((lon + 540) % 360) - 180, lat];

/** Each case is a point and its depth in metres, which may be off by 1% or a metre. */
function assertDepths(zone, cases) {
  for (const [point, expected] of cases) {
    const { depth } = shapeOf(zone)(wrapped(point));
    assert.ok(
      Math.abs(depth - expected) <= Math.max(1, Math.abs(expected) / 100),
      `${depth}, not ${expected}, at ${point}`,
    );
  }
}

test("a route ends in half circles, and not at infinity", () => {
  const route = feature("route", "LineString", [CENTRE, CENTRE, offset(1000), offset(1000, 1000)], {
    padding: 20,
  });
  assertDepths(route, [
    [CENTRE, 20],
    [offset(500, 15), 5],
    [offset(-15), 5],
    [offset(-18, -24), -10],
    [offset(-500), -480],
    [offset(1030, -40), -30],
    [offset(1000, 1100), -80],
    [offset(500, 500), -480],
  ]);
});

test("a hole is outside, whichever way the rings turn and whether or not they are closed", () => {
  for (const rings of [
    [square(300), square(100)],
    [square(300).reverse().slice(1), square(100).slice(1)],
  ]) {
    assertDepths(feature("yard", "Polygon", rings), [
      [CENTRE, -100],
      [offset(150), 50],
      [offset(0, 400), -100],
    ]);
  }
});

test("every shape can lie across the date line", () => {
  const line = [180, -16.8];
  const near = (east, north = 0) => wrapped(offset(east, north, line));
  const [[west, south], , [east, north]] = square(100, line).map(wrapped);
  const half = (from, to) => [
    [
      [from, south],
      [to, south],
      [to, north],
      [from, north],
      [from, south],
    ],
  ];
  const areas = [
    circle("circle", 100, line),
    box([west, south, east, north]),
    feature("wrapped", "Polygon", [square(100, line).map(wrapped)]),
    feature("panned", "Polygon", [square(100, line)]),
    feature("cut", "MultiPolygon", [half(west, 180), half(-180, east)]),
  ];
  for (const zone of areas) {
    assertDepths(zone, [
      [near(-10), 90],
      [near(10), 90],
      [near(300), -200],
      [near(-300), -200],
    ]);
    assert.ok(shapeOf(zone)([0, -16.8]).depth < -1e6);
  }
  const ferry = feature("ferry", "LineString", [near(-1000), near(1000)], { padding: 50 });
  assertDepths(ferry, [
    [near(0, 20), 30],
    [near(500), 50],
    [near(1200), -150],
  ]);
  assert.ok(shapeOf(ferry)([0, -16.8]).depth < -1e6);
});

test("areas can be wider than half the world, or hold a pole", () => {
  const inside = (zone, point) => shapeOf(zone)(point).depth > 0;
  const band = feature("band", "Polygon", [
    [
      [-180, 0],
      [180, 0],
      [180, 10],
      [-180, 10],
      [-180, 0],
    ],
  ]);
  const cap = feature("cap", "Polygon", [
    [
      [0, 80],
      [120, 80],
      [-120, 80],
      [0, 80],
    ],
  ]);
  assert.equal(
    [
      [0, 5],
      [175, 5],
    ].map((point) => inside(box([-170, 0, 170, 10]), point)),
    [true, false],
  );
  assertDepths(band, [
    [[0, 0.001], 110.6],
    [[179, -0.001], -110.6],
  ]);
  assert.equal(
    [
      [-60, 85],
      [170, 85],
      [0, 70],
    ].map((point) => inside(cap, point)),
    [true, true, false],
  );
});

test("a square measures the same anywhere on Earth", () => {
  const degrees = (limit) => fc.double({ min: -limit, max: limit, noNaN: true });
  const measures = fc.property(
    degrees(180),
    degrees(80),
    fc.integer({ min: -900, max: 900 }),
    (lon, lat, east) => {
      const zone = feature("square", "Polygon", [square(200, [lon, lat]).map(wrapped)]);
      assertDepths(zone, [[offset(east, 0, [lon, lat]), 200 - Math.abs(east)]]);
    },
  );
  fc.assert(measures, { seed: 1, numRuns: 200 });
});

test("the name is properties.name, or else the id", () => {
  const zones = [
    { ...circle("a"), id: "x" },
    { ...circle(undefined, "50"), id: "b" },
    { ...circle(""), id: 7 },
  ];
  assert.equal(
    readCollection({ ...collection(...zones), topic: "owntracks/mira/phone" }).map(({ name }) => name),
    ["a", "b", "7"],
  );
});

test("a fault is named with its zone", () => {
  const faults = [
    [[], "expected a GeoJSON FeatureCollection"],
    [collection(null), "features.0: expected a Feature"],
    [collection(circle(undefined)), "zone 1: it needs a name"],
    [collection(circle("a"), circle("a")), 'zone 2 ("a"): an earlier zone has the same name'],
    [collection(circle("a", 50, [48, 116])), "coordinates.1: expected a latitude"],
    [collection(feature("a", "LineString", [CENTRE, CENTRE])), "properties.padding: expected metres"],
    [collection(feature("a", "Polygon", [[CENTRE]])), "a ring needs three points"],
    [collection(feature("a", "MultiPoint", [])), "a MultiPoint is no zone"],
    [collection(box([0, 5, 1, 4])), "the box is empty"],
    [collection({ id: "a", properties: { fingerprint: { version: 2 } } }), "only version 1"],
    [{ ...collection(), features: Array(1001).fill(circle("a")) }, "the limit is 1000 zones"],
  ];
  for (const [value, fault] of faults) {
    assert.throws(
      () => readCollection(value),
      (error) => error.name === "InputError" && error.message.includes(fault),
      fault,
    );
  }
});

test.run();
