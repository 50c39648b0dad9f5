// The model at one point, as a colour and in words.

import { AIR, faded } from "./colour.js";
import { describeValue, fading } from "./model.js";
import { describePosition } from "./panel.js";
import { metres, significant } from "./text.js";

/** @import { Survey } from "./model.js" */
/** @import { Triple } from "./payload.js" */
/** @import { Store } from "./state.js" */

/**
 * The colour of the layer that is shown. That of an interface does not depend on the height.
 * @param {Store} store
 * @returns {(east: number, north: number, up: number) => number}
 */
export function colourer(store) {
  const [{ cells, surface }, { layer, isFaded }, scale] = [store.model, store.state, store.scale()];
  if (!cells) {
    const grid = surface?.heights.with(layer.values);
    return (east, north) => scale.colour(grid?.at(east, north) ?? NaN);
  }
  const bounds = new Float64Array(6);
  let [last, colour] = [-1, AIR];
  return (east, north, up) => {
    const cell = cells.mesh.locate(east, north, up);
    if (cell === last) return colour;
    last = cell;
    if (cell < 0 || Number.isNaN(layer.values[cell])) return (colour = AIR);
    colour = scale.colour(layer.values[cell]);
    return isFaded ? (colour = faded(colour, fading(cells, cell, bounds))) : colour;
  };
}

/**
 * Two lines: where a point is, and what is there.
 * @param {Store} store
 * @param {Triple} position
 */
export function describePoint(store, [east, north, up]) {
  const [{ cells, surface, ground, window }, { layer }] = [store.model, store.state];
  const length = (/** @type {number} */ value) => metres(value, window.high[2] - window.low[2]);
  if (surface) {
    const place = describePosition(store, [east, north, surface.heights.at(east, north)]);
    const value = describeValue(layer, surface.heights.with(layer.values).at(east, north));
    const range = surface.range?.map((end) => length(end.at(east, north)));
    return `${place}\n${value}${range ? `; 10–90%: up ${range.join(" to ")} m` : ""}`;
  }
  const cell = cells?.mesh.locate(east, north, up) ?? -1;
  const place = describePosition(store, [east, north, up]);
  if (!cells || cell < 0) return `${place}\nOutside the mesh`;
  if (Number.isNaN(cells.layers[0].values[cell])) return `${place}\nAir`;
  const depth = ground?.covers(east, north) ? ground.at(east, north) - up : NaN;
  const remarks = [describeValue(layer, layer.values[cell])];
  if (cells.layers[0].totals) remarks[0] += " (cells may be merged)";
  if (fading(cells, cell, new Float64Array(6)) > 0) remarks.push("beyond the depth of investigation");
  return `${place}${depth > 0 ? `; ${length(depth)} m deep` : ""}\n${remarks.join("; ")}`;
}

/**
 * Two lines: a station's name and place, and its data.
 * @param {Store} store
 * @param {Survey} survey
 * @param {number} station
 */
export function describeStation(store, survey, station) {
  const { name, unit, observed, predicted, uncertainty, residual, outliers } = survey.fields[store.state.field];
  const place = describePosition(store, [survey.east[station], survey.north[station], survey.up[station]]);
  const parts = [`${name} observed ${significant(observed[station], 5)} ${unit}`];
  if (predicted && residual) {
    parts.push(`predicted ${significant(predicted[station], 5)}`);
    parts.push(`residual ${significant(residual[station], 2)} ${uncertainty ? "σ" : unit}`);
  }
  if (outliers.has(station)) parts.push("an outlier");
  const label = survey.names?.[station].replace(/\s+/g, " ");
  return `${label ? `${label}: ` : ""}${place}\n${parts.join(", ")}`;
}
