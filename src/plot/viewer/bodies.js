// The bodies beyond a threshold: cells of one sign that share faces.

import { asPacked } from "./payload.js";
import { find, metres, significant } from "./text.js";

/** @import { Mesh } from "./mesh.js" */
/** @import { Cells } from "./model.js" */
/** @import { Space, Triple } from "./payload.js" */
/** @import { Store } from "./state.js" */
/** @typedef {{volume: number, mass: number, top: number, moment: Triple}} Body */

const MOST_LISTED = 5;

/**
 * 1 for each cell that is at least so dense, −1 for each that is at least so light, and else 0.
 * @param {Float32Array} density
 * @param {number} threshold
 */
export function signsBeyond(density, threshold) {
  const [signs, least] = [new Int8Array(density.length), Math.max(asPacked(threshold), 1e-37)];
  for (let cell = 0; cell < signs.length; cell++) {
    if (density[cell] >= least) signs[cell] = 1;
    else if (density[cell] <= -least) signs[cell] = -1;
  }
  return signs;
}

/**
 * The bodies, with the heaviest first, and the volume of them that lies outside `space`.
 * @param {Mesh} mesh
 * @param {Float32Array} density
 * @param {Int8Array} signs
 * @param {Space} space
 */
function findBodies(mesh, density, signs, { low, high }) {
  // Sets that are joined: each cell points to another of its body, counted from 1, or is the root.
  const parents = new Int32Array(mesh.count);
  const rootOf = (/** @type {number} */ start) => {
    let root = start;
    while (parents[root] > 0) root = parents[root] - 1;
    for (let cell = start; cell !== root; ) {
      const next = parents[cell] - 1;
      parents[cell] = root + 1;
      cell = next;
    }
    return root;
  };
  const bounds = new Float64Array(6);
  for (let cell = 0; cell < mesh.count; cell++) {
    if (signs[cell] === 0) continue;
    mesh.bounds(cell, bounds);
    for (let face = 0; face < 6; face++) {
      const other = mesh.neighbour(cell, face, bounds);
      if (other < 0 || signs[other] !== signs[cell]) continue;
      const ours = rootOf(cell);
      const theirs = rootOf(other);
      if (ours !== theirs) parents[Math.max(ours, theirs)] = Math.min(ours, theirs) + 1;
    }
  }
  /** @type {Body[]} */
  const bodies = [];
  let outside = 0;
  for (let cell = 0; cell < mesh.count; cell++) {
    if (signs[cell] === 0) continue;
    // From here on, a root holds minus its body's number.
    const root = rootOf(cell);
    parents[root] ||= -bodies.push({ volume: 0, mass: 0, top: -Infinity, moment: [0, 0, 0] });
    const body = bodies[-parents[root] - 1];
    mesh.bounds(cell, bounds);
    const volume = (bounds[1] - bounds[0]) * (bounds[3] - bounds[2]) * (bounds[5] - bounds[4]);
    let isInside = true;
    for (let axis = 0; axis < 3; axis++) {
      const centre = (bounds[2 * axis] + bounds[2 * axis + 1]) / 2;
      body.moment[axis] += centre * volume * density[cell];
      isInside &&= centre >= low[axis] && centre <= high[axis];
    }
    body.volume += volume;
    body.mass += volume * density[cell];
    body.top = Math.max(body.top, bounds[5]);
    if (!isInside) outside += volume;
  }
  return { bodies: bodies.sort((a, b) => Math.abs(b.mass) - Math.abs(a.mass)), outside };
}

/** @param {{volume: number, mass: number}} body */
function describeSize({ volume, mass }) {
  return [volume >= 1e8 ? `${significant(volume / 1e9)} km³` : `${significant(volume)} m³`, `${significant(mass)} kg`];
}

/**
 * @param {string} selector
 * @param {(string | Node)[][]} rows
 */
function fillTable(selector, rows) {
  const body = find(selector, HTMLTableSectionElement);
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const content of cells) row.insertCell().append(content);
  }
}

/**
 * Keeps the tables of volume and mass up with the threshold.
 * @param {Store} store
 * @param {Cells} cells
 */
export function showBodies(store, { mesh, layers, thresholdStep }) {
  const { low, high } = store.model.window;
  const length = (/** @type {number} */ value, /** @type {number} */ axis) => metres(value, high[axis] - low[axis]);
  const listed = (/** @type {Body} */ body, /** @type {number} */ index) => {
    const [east, north, up] = body.moment.map((moment) => moment / body.mass);
    const button = document.createElement("button");
    button.textContent = `${index + 1}: ${body.mass > 0 ? "dense" : "light"}`;
    button.title = "Move the section and the slice to its centre";
    button.addEventListener("click", () => {
      store.moveSection(east, north);
      store.set({ level: up, isDraped: false });
      const isOutside = [east, north, up].some((at, axis) => at < low[axis] || at > high[axis]);
      if (isOutside) store.set({ space: store.model.whole });
    });
    return [button, ...describeSize(body), length(body.top, 2), [east, north, up].map(length).join(", ")];
  };
  store.watch(["bodyLayer", "threshold", "sign", "space"], () => {
    const { bodyLayer, threshold, sign, space } = store.state;
    const { bodies, outside } = findBodies(mesh, bodyLayer.values, signsBeyond(bodyLayer.values, threshold), space);
    const exact = bodyLayer.totals?.[Math.round(threshold / thresholdStep)];
    const sums = [1, -1].map((side) => {
      const own = bodies.filter((body) => side * body.mass > 0);
      return { volume: own.reduce((sum, b) => sum + b.volume, 0), mass: own.reduce((sum, b) => sum + b.mass, 0) };
    });
    const [dense, light] = exact ? [0, 2].map((at) => ({ volume: exact[at], mass: exact[at + 1] })) : sums;
    fillTable("#totals", [
      [`${threshold} kg/m³ or more`, ...describeSize(dense)],
      [`−${threshold} kg/m³ or less`, ...describeSize(light)],
    ]);
    fillTable("#largest", bodies.filter((body) => sign * body.mass >= 0).slice(0, MOST_LISTED).map(listed));
    const share = Math.round((100 * outside) / (sums[0].volume + sums[1].volume));
    const notes = [`The whole mesh holds ${bodies.length} ${bodies.length === 1 ? "body" : "bodies"} at this threshold.`];
    if (share > 0) notes.push(`${share}% of their volume lies in the padding, outside the views.`);
    if (bodyLayer.totals) notes.push("The list of bodies comes from merged cells.");
    find("#bodies-note", HTMLElement).textContent = notes.join(" ");
    find("#bodies-title", HTMLElement).textContent = bodyLayer === layers[0] ? "Bodies" : `Bodies: ${bodyLayer.title}`;
  });
}
