// What the user has chosen. The views are linked by watching it.

import { Scale } from "./colour.js";

/** @import { Model } from "./model.js" */
/** @import { Pair, Triple } from "./payload.js" */
/** @typedef {ReturnType<typeof firstState>} State */

/** @param {Model} model */
function firstState(model) {
  const [width, length, depth] = model.window.high.map((high, axis) => high - model.window.low[axis]);
  // True scale, unless that would make a sliver of the section.
  const least = (model.surface ? 0.3 : 0.18) * Math.max(width, length);
  const isEnough = (/** @type {number} */ factor) => factor * depth >= least;
  return {
    layer: model.layers[0],
    limits: model.layers[0].limits,
    /** The last layer of densities that was shown, which the bodies are cut from. */
    bodyLayer: model.layers[0],
    space: model.window,
    level: model.focus[2],
    isDraped: false,
    isFaded: true,
    exaggeration: EXAGGERATIONS.find(isEnough) ?? 100,
    section: model.section,
    field: 0,
    datum: /** @type {"observed" | "predicted" | "residual"} */ ("observed"),
    /** The place that is pointed at. Its height may be NaN. */
    pointer: /** @type {Triple | null} */ (null),
    threshold: Number((model.cells?.threshold ?? 1).toPrecision(2)),
    sign: 0,
    showsGround: true,
    showsStations: true,
    showsHoles: true,
    showsSection: false,
    camera: FIRST_CAMERA,
    width: 0,
  };
}

export const EXAGGERATIONS = [1, 2, 3, 5, 10, 20, 50, 100];
export const FIRST_CAMERA = { turn: 0.5, tilt: 0.42, zoom: 1, shift: /** @type {Pair} */ ([0, 0]) };

export class Store {
  /** @param {Model} model */
  constructor(model) {
    this.model = model;
    this.state = firstState(model);
    /** @type {{keys: (keyof State)[], react: () => void}[]} */
    this.watchers = [];
    /** @type {Set<string>} */
    this.changed = new Set(Object.keys(this.state));
  }

  /**
   * Watchers run in the order in which they were added, at most once a frame.
   * @param {(keyof State)[]} keys
   * @param {() => void} react
   */
  watch(keys, react) {
    this.watchers.push({ keys, react });
  }

  /** @param {Partial<State>} changes */
  set(changes) {
    if (this.changed.size === 0) requestAnimationFrame(() => this.flush());
    Object.assign(this.state, changes);
    for (const key of Object.keys(changes)) this.changed.add(key);
  }

  flush() {
    const { changed } = this;
    this.changed = new Set();
    for (const { keys, react } of this.watchers) {
      if (keys.some((key) => changed.has(key))) react();
    }
  }

  /** The colours of the layer that is shown. */
  scale() {
    return new Scale(this.model.palettes, this.state.layer.kind, this.state.limits);
  }

  /** The colours of the samples: those of the densities, whatever is shown. */
  densityScale() {
    if (this.state.layer.kind === "density") return this.scale();
    return new Scale(this.model.palettes, "density", this.model.layers[0].limits);
  }

  /**
   * The height of the slice at a place.
   * @param {number} east
   * @param {number} north
   */
  sliceHeight(east, north) {
    const { ground, typicalGround } = this.model;
    const { level, isDraped } = this.state;
    return isDraped && ground ? level + ground.at(east, north) - typicalGround : level;
  }

  /**
   * Moves the section sideways, to pass through a place.
   * @param {number} east
   * @param {number} north
   */
  moveSection(east, north) {
    const line = new Line(this.state.section);
    const [x, y] = line.at(line.along(east, north));
    const [a, b] = this.state.section.map((end) => /** @type {Pair} */ ([end[0] + east - x, end[1] + north - y]));
    this.set({ section: [a, b] });
  }
}

/** The section's line on the map. */
export class Line {
  /** @param {[Pair, Pair]} ends */
  constructor([start, end]) {
    this.start = start;
    this.length = Math.hypot(end[0] - start[0], end[1] - start[1]);
    this.direction = [0, 1].map((axis) => (end[axis] - start[axis]) / this.length);
  }

  /**
   * @param {number} along The distance from A.
   * @returns {Pair}
   */
  at(along) {
    return [this.start[0] + along * this.direction[0], this.start[1] + along * this.direction[1]];
  }

  /**
   * @param {number} east
   * @param {number} north
   */
  along(east, north) {
    return (east - this.start[0]) * this.direction[0] + (north - this.start[1]) * this.direction[1];
  }

  /**
   * @param {number} east
   * @param {number} north
   */
  aside(east, north) {
    return Math.abs((north - this.start[1]) * this.direction[0] - (east - this.start[0]) * this.direction[1]);
  }
}
