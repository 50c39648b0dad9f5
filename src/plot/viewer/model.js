// What the views show, unpacked: the survey, and either cells or an interface.

import { Grid, spread } from "./grid.js";
import { Octree, TensorMesh } from "./mesh.js";
import { unpack, unpackPoints } from "./payload.js";
import { clamp, extent, significant } from "./text.js";

/** @import { Mesh } from "./mesh.js" */
/** @import { PackedCells, PackedField, PackedGrid, PackedInterface, PackedLayer } from "./payload.js" */
/** @import { Kind, PackedSurvey, Pair, Payload, Space, Triple } from "./payload.js" */

/**
 * @typedef {Omit<PackedLayer, "values"> & {values: Float32Array, extent: Pair}} Layer
 *   A value for each cell, or for each node of an interface.
 * @typedef {Awaited<ReturnType<typeof loadField>>} Field
 * @typedef {Awaited<ReturnType<typeof loadSurvey>>} Survey
 * @typedef {Awaited<ReturnType<typeof loadCells>>} Cells
 * @typedef {Awaited<ReturnType<typeof loadInterface>>} Surface
 * @typedef {Awaited<ReturnType<typeof loadModel>>} Model
 */

/** @param {PackedGrid} grid */
async function loadGrid({ easting, northing, values }) {
  return new Grid(easting, northing, await unpack(values));
}

/** @param {PackedField} field */
async function loadField(field) {
  const observed = await unpack(field.observed);
  const predicted = field.predicted && (await unpack(field.predicted));
  const uncertainty = field.uncertainty && (await unpack(field.uncertainty));
  // In standard deviations, where there are any.
  const residual = predicted?.map((value, at) => (observed[at] - value) / (uncertainty?.[at] ?? 1));
  return { ...field, observed, predicted, uncertainty, residual, outliers: new Set(field.outliers) };
}

/** @param {PackedSurvey} survey */
async function loadSurvey({ stations, names, fields }) {
  const [east, north, up] = await unpackPoints(stations);
  const [width, length] = [east, north].map((along) => extent(along)).map(([a, b]) => b - a);
  const spacing = Math.max(Math.sqrt((width * length) / east.length), Math.hypot(width, length) / east.length);
  return { east, north, up, names, spacing, fields: await Promise.all(fields.map(loadField)) };
}

/**
 * A layer that is worked out here.
 * @param {string} title
 * @param {string} unit
 * @param {Kind} kind
 * @param {Float32Array} values
 * @param {Pair | null} [limits] Without them, those that hold 99% of the values.
 * @returns {Layer}
 */
function derivedLayer(title, unit, kind, values, limits) {
  if (!limits) {
    const step = Math.floor(values.length / 20000) | 1;
    const sample = values.filter((value, at) => at % step === 0 && !Number.isNaN(value)).sort();
    const [low, high] = [0.005, 0.995].map((share) => sample[Math.floor(share * sample.length)] ?? 0);
    const reach = Math.max(-low, high) || 1;
    limits = kind === "signed" ? [-reach, reach] : [low, high];
  }
  return { name: "", title, unit, kind, values, limits, extent: extent(values), names: null, totals: null };
}

/**
 * Samples that follow each other steeply belong to one hole.
 * @param {Float64Array[]} samples
 * @returns {Triple[][]}
 */
function holesOf([east, north, up]) {
  /** @type {Triple[][]} */
  const holes = [];
  up.forEach((height, at) => {
    const aside = Math.hypot(east[at] - east[at - 1], north[at] - north[at - 1]);
    if (!(aside <= Math.abs(height - up[at - 1]))) holes.push([]);
    holes[holes.length - 1].push([east[at], north[at], height]);
  });
  return holes;
}

/** @param {PackedCells} cells */
async function loadCells(cells) {
  /** @type {Mesh} */
  const mesh =
    "edges" in cells.mesh
      ? new TensorMesh(cells.mesh.edges)
      : new Octree(cells.mesh, await Promise.all(cells.mesh.cubes.map(unpack)));
  const arrays = await Promise.all(cells.layers.map((layer) => unpack(layer.values)));
  /** @type {Layer[]} */
  const layers = cells.layers.map((layer, at) => ({ ...layer, values: arrays[at], extent: extent(arrays[at]) }));
  const [low, high] = ["p10", "p90"].map((name) => layers.find((layer) => layer.name === name));
  if (low && high) {
    const widths = high.values.map((value, cell) => value - low.values[cell]);
    const layer = derivedLayer("Ensemble's 10–90% range", high.unit, "number", widths, cells.spreadLimits);
    layers.splice(layers.indexOf(high) + 1, 0, layer);
  }
  const samples = await unpackPoints(cells.samples);
  return {
    mesh,
    layers,
    threshold: cells.threshold,
    thresholdStep: cells.thresholdStep,
    investigation: cells.investigation && (await loadGrid(cells.investigation)),
    fadingDepth: cells.fadingDepth,
    samples,
    sampleDensities: await unpack(cells.sampleDensities),
    holes: holesOf(samples),
  };
}

/**
 * @param {PackedInterface} packed
 * @param {Grid | null} ground
 */
async function loadInterface(packed, ground) {
  const values = await unpack(packed.heights.values);
  const heights = new Grid(packed.heights.easting, packed.heights.northing, values);
  const range = packed.range && (await Promise.all(packed.range.map(unpack)));
  const reference = packed.reference && (await unpack(packed.reference));
  const layers = [derivedLayer("Depth below datum", "m", "depth", values.map((up) => -up), packed.limits)];
  if (ground) {
    const { easting, northing } = heights;
    const depths = values.map((up, node) => {
      const [east, north] = [easting[node % easting.length], northing[Math.floor(node / easting.length)]];
      return ground.covers(east, north) ? ground.at(east, north) - up : NaN;
    });
    layers.push(derivedLayer("Depth below the ground", "m", "depth", depths));
  }
  if (reference) {
    const relief = values.map((up, node) => up - reference[node]);
    layers.push(derivedLayer("Height above the reference", "m", "signed", relief));
  }
  if (range) {
    const widths = range[1].map((high, node) => high - range[0][node]);
    layers.push(derivedLayer("Ensemble's 10–90% range", "m", "number", widths));
  }
  return {
    heights,
    layers,
    range: range?.map((end) => heights.with(end)),
    reference: reference && heights.with(reference),
    wells: packed.wells,
  };
}

/**
 * The top of the rock.
 * @param {Cells} cells
 * @param {Space} space
 */
function topOfRock({ mesh, layers }, { low, high }) {
  const planes = mesh.planes();
  const [easting, northing] = [0, 1].map((axis) => {
    const inset = 1e-6 * (high[axis] - low[axis]);
    return spread(low[axis] + inset, high[axis] - inset, 97);
  });
  return Grid.of(easting, northing, (east, north) => {
    for (let plane = planes.length - 1; plane > 0; plane--) {
      const cell = mesh.locate(east, north, 0.5 * (planes[plane] + planes[plane - 1]));
      if (cell >= 0 && !Number.isNaN(layers[0].values[cell])) return planes[plane];
    }
    return NaN;
  });
}

/** @param {Payload} payload */
export async function loadModel(payload) {
  const { palettes, whole, window, focus, section } = payload;
  const [survey, cells, given] = await Promise.all([
    payload.survey && loadSurvey(payload.survey),
    payload.cells && loadCells(payload.cells),
    payload.ground && loadGrid(payload.ground),
  ]);
  const surface = payload.interface && (await loadInterface(payload.interface, given));
  const ground = given ?? (cells && topOfRock(cells, window)) ?? null;
  const grounds = Float64Array.from(ground?.values ?? []).filter(Number.isFinite).sort();
  if (surface) {
    const grids = [surface.heights, surface.reference, ground, ...(surface.range ?? [])];
    const wells = surface.wells.map((well) => well.position[2]);
    const [bottom, top] = extent(wells, ...grids.map((grid) => grid?.values ?? []));
    const margin = 0.08 * (top - bottom) || 1;
    for (const space of [whole, window]) [space.low[2], space.high[2]] = [bottom - margin, top + margin];
  } else {
    whole.high[2] = window.high[2];
  }
  return {
    ...{ palettes, whole, window, focus, section, survey, cells, surface, ground },
    layers: cells?.layers ?? surface?.layers ?? [],
    typicalGround: grounds[grounds.length >> 1] ?? window.high[2],
  };
}

/**
 * From 0 for a cell above the depth of investigation, to 1 well below it or out in the padding.
 * @param {Cells} cells
 * @param {number} cell
 * @param {Float64Array} bounds Receives the cell's.
 */
export function fading({ mesh, investigation, fadingDepth }, cell, bounds) {
  if (!investigation) return 0;
  mesh.bounds(cell, bounds);
  const east = (bounds[0] + bounds[1]) / 2;
  const north = (bounds[2] + bounds[3]) / 2;
  if (!investigation.covers(east, north)) return 1;
  return clamp((investigation.at(east, north) - (bounds[4] + bounds[5]) / 2) / fadingDepth, 0, 1);
}

/**
 * A layer's title, with its unit.
 * @param {{title: string, unit: string}} layer
 */
export function labelOf({ title, unit }) {
  return unit ? `${title} (${unit})` : title;
}

/**
 * A value with its layer's title, to no more digits than the page holds.
 * @param {Layer} layer
 * @param {number} value
 */
export function describeValue({ title, unit, kind, names }, value) {
  if (Number.isNaN(value)) return `${title}: none`;
  if (names) return `${title}: ${names[value] ?? value + 1}`;
  const digits = kind === "sensitivity" || kind === "fraction" ? 2 : 4;
  return `${title}: ${significant(value, digits)} ${unit}`.trim();
}
