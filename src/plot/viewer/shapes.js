// The vertices of what the 3-D view shows.

import { signsBeyond } from "./bodies.js";
import { AIR, BLACK, faded, mix, rgb } from "./colour.js";
import { spread } from "./grid.js";
import { fading } from "./model.js";
import { colourer } from "./probe.js";
import { Vertices } from "./scene.js";
import { Line } from "./state.js";
import { clamp } from "./text.js";

/** @import { Grid } from "./grid.js" */
/** @import { Cells } from "./model.js" */
/** @import { Space } from "./payload.js" */
/** @import { Store } from "./state.js" */

/** A rough model has millions, which would stall the browser. */
const MOST_FACES = 600000;
const MOST_STATIONS = 3000;
/** How much each face of a cell is darkened, under a light from high in the south-west. */
const SHADOWS = [0.14, 0.34, 0.2, 0.4, 0.45, 0];
/** The corners of a square's two triangles: bit 0 is one way along it, and bit 1 the other. */
const SQUARE = [0, 1, 2, 2, 1, 3];
const DARK = rgb([40, 44, 52]);

/**
 * The faces of the bodies, cut to the space that is shown, and whether that is all of them.
 * @param {Store} store
 * @param {Cells} cells
 */
export function bodyFaces(store, cells) {
  const { bodyLayer, layer, threshold, sign, space, isFaded } = store.state;
  const [{ mesh }, { low, high }, scale] = [cells, space, store.scale()];
  const [signs, vertices] = [signsBeyond(bodyLayer.values, threshold), new Vertices(space)];
  const [bounds, cut, corner] = [6, 6, 3].map((length) => new Float64Array(length));
  for (let cell = mesh.count - 1; cell >= 0; cell--) {
    if (signs[cell] === 0 || signs[cell] === -sign) continue;
    if (vertices.count > 6 * MOST_FACES) return { vertices, isWhole: false };
    mesh.bounds(cell, bounds);
    for (let face = 0; face < 6; face++) cut[face] = clamp(bounds[face], low[face >> 1], high[face >> 1]);
    if (cut[0] === cut[1] || cut[2] === cut[3] || cut[4] === cut[5]) continue;
    let colour = 0;
    for (let face = 0; face < 6; face++) {
      const axis = face >> 1;
      const other = cut[face] === (face & 1 ? high : low)[axis] ? -1 : mesh.neighbour(cell, face, bounds);
      if (other >= 0 && signs[other] === signs[cell] && mesh.hides(other, cell)) continue;
      if (colour === 0) {
        colour = scale.colour(layer.values[cell]);
        if (isFaded) colour = faded(colour, fading(cells, cell, bounds));
      }
      const shade = mix(colour, BLACK, SHADOWS[face]);
      const first = (axis + 1) % 3;
      const second = (axis + 2) % 3;
      corner[axis] = cut[face];
      for (const bits of SQUARE) {
        corner[first] = cut[2 * first + (bits & 1)];
        corner[second] = cut[2 * second + (bits >> 1)];
        vertices.add(corner[0], corner[1], corner[2], shade);
      }
    }
  }
  return { vertices, isWhole: true };
}

/**
 * A surface with shaded relief.
 * @param {Store} store
 * @param {Grid} heights
 * @param {number} most Nodes along each axis.
 * @param {(east: number, north: number, up: number) => number} colourOf
 */
export function sheet({ state }, heights, most, colourOf) {
  const { low, high } = state.space;
  const [x, y] = [heights.easting, heights.northing].map((nodes, axis) => {
    const count = clamp(2 * nodes.length - 1, 2, most);
    return spread(Math.max(low[axis], nodes[0]), Math.min(high[axis], nodes[nodes.length - 1]), count);
  });
  const [across, along] = [x[1] - x[0], y[1] - y[0]];
  const nodes = y.flatMap((north) =>
    x.map((east) => {
      const up = heights.at(east, north);
      const slopes = [
        (heights.at(east + across, north) - heights.at(east - across, north)) / (2 * across),
        (heights.at(east, north + along) - heights.at(east, north - along)) / (2 * along),
      ].map((slope) => slope * state.exaggeration || 0);
      const light = (0.6 * slopes[0] + 0.3 * slopes[1] + 0.74) / Math.hypot(...slopes, 1);
      return { east, north, up, colour: mix(colourOf(east, north, up), BLACK, clamp(0.6 * (0.9 - light), 0, 0.6)) };
    }),
  );
  const vertices = new Vertices(state.space);
  for (let node = 0; node < nodes.length - x.length; node++) {
    if ((node + 1) % x.length === 0) continue;
    const corners = SQUARE.map((bits) => nodes[node + (bits & 1) + (bits >> 1) * x.length]);
    if (corners.some(({ up }) => Number.isNaN(up))) continue;
    for (const { east, north, up, colour } of corners) vertices.add(east, north, up, colour);
  }
  return vertices;
}

/**
 * The section, standing in the model.
 * @param {Store} store
 */
export function curtain(store) {
  const { section, space } = store.state;
  const [line, colourOf, vertices] = [new Line(section), colourer(store), new Vertices(space)];
  const places = spread(0, line.length, 201).map((along) => line.at(along));
  const levels = spread(space.low[2], space.high[2], 101);
  for (let column = 1; column < places.length; column++) {
    const [east, north] = line.at(((column - 0.5) * line.length) / (places.length - 1));
    for (let row = 1; row < levels.length; row++) {
      const colour = colourOf(east, north, (levels[row - 1] + levels[row]) / 2);
      if (colour === AIR) continue;
      for (const bits of SQUARE) vertices.add(...places[column - (bits & 1)], levels[row - (bits >> 1)], colour);
    }
  }
  return vertices;
}

/**
 * The corner whose bits choose the high end along east, north and up.
 * @param {Space} space
 * @param {number} bits
 */
export function cornerOf({ low, high }, bits) {
  return /** @type {[number, number, number]} */ (low.map((at, axis) => (bits & (1 << axis) ? high[axis] : at)));
}

/**
 * The edges of the space and of the section.
 * @param {Store} store
 */
export function outlines({ state: { space, section } }) {
  const [vertices, pale] = [new Vertices(space), rgb([196, 200, 208])];
  for (let bits = 0; bits < 8; bits++) {
    for (const axis of [1, 2, 4].filter((bit) => !(bits & bit))) {
      for (const end of [bits, bits | axis]) vertices.add(...cornerOf(space, end), pale);
    }
  }
  for (const bits of [0, 1, 1, 3, 3, 2, 2, 0]) {
    vertices.add(...section[bits & 1], (bits & 2 ? space.high : space.low)[2], rgb([110, 116, 128]));
  }
  return vertices;
}

/** @param {Store} store */
export function stationDots({ model: { survey }, state: { space } }) {
  const vertices = new Vertices(space);
  const step = Math.ceil((survey?.east.length ?? 1) / MOST_STATIONS);
  for (let at = 0; survey && at < survey.east.length; at += step) {
    vertices.add(survey.east[at], survey.north[at], survey.up[at], rgb([70, 76, 88, 170]));
  }
  return vertices;
}

/**
 * Drillholes and wells as thin rods, and their samples as beads.
 * @param {Store} store
 */
export function holeShapes(store) {
  const [{ cells, surface, ground }, { space }] = [store.model, store.state];
  const [rods, beads] = [new Vertices(space), new Vertices(space)];
  const half = Math.max(space.high[0] - space.low[0], space.high[1] - space.low[1]) / 500;
  for (const hole of cells?.holes ?? surface?.wells.map((well) => [well.position]) ?? []) {
    const path = [...hole].sort((a, b) => b[2] - a[2]);
    const [east, north, top] = path[0];
    path.unshift([east, north, Math.max(top, ground?.at(east, north) ?? space.high[2]) || top]);
    for (let at = 1; at < path.length; at++) {
      for (const [across, along] of [[half, 0], [0, half]]) {
        for (const bits of SQUARE) {
          const [[x, y, z], side] = [path[at - (bits >> 1)], bits & 1 ? 1 : -1];
          rods.add(x + side * across, y + side * along, z, DARK);
        }
      }
    }
  }
  const scale = store.densityScale();
  cells?.sampleDensities.forEach((density, at) => {
    beads.add(cells.samples[0][at], cells.samples[1][at], cells.samples[2][at], scale.colour(density));
  });
  for (const { position } of surface?.wells ?? []) beads.add(...position, rgb([255, 255, 255]));
  return { rods, beads };
}
