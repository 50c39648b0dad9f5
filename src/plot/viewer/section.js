// The section along the line A–B, under the profile of the data.

import { ACCENT, INK, css } from "./colour.js";
import { spread } from "./grid.js";
import { labelOf } from "./model.js";
import { Panel, drawCrosshair } from "./panel.js";
import { Frame, MARGINS } from "./pen.js";
import { colourer, describePoint, describeStation } from "./probe.js";
import { Line } from "./state.js";
import { distance, extent } from "./text.js";

/** @import { Grid } from "./grid.js" */
/** @import { Cells, Surface, Survey } from "./model.js" */
/** @import { Pair } from "./payload.js" */
/** @import { Pen } from "./pen.js" */
/** @import { Store } from "./state.js" */
/** @typedef {{station: number, along: number, aside: number}} Passed A station near the line. */

/** The height of the section's and the 3-D view's pictures. */
export const TALL = 400;
const PROFILE_HEIGHT = 100;

/**
 * The stations that are the nearest to some point of the line, in order along it. A corridor
 * would mix stations from either side, and so draw a saw on a slope.
 * @param {Survey} survey
 * @param {Line} line
 * @param {number} reach
 */
function stationsAlong({ east, north }, line, reach) {
  const STEPS = 500;
  /** @type {Passed[]} */
  const nearest = [];
  const [least, step] = [new Float64Array(STEPS + 1).fill(Infinity), line.length / STEPS];
  east.forEach((x, station) => {
    const [along, aside] = [line.along(x, north[station]), line.aside(x, north[station])];
    if (aside > reach || along < -step || along > line.length + step) return;
    const passed = { station, along, aside };
    const last = Math.min(STEPS, (along + reach) / step + 1);
    for (let at = Math.max(0, Math.floor((along - reach) / step)); at <= last; at++) {
      const squared = aside ** 2 + (along - at * step) ** 2;
      if (squared < least[at]) [least[at], nearest[at]] = [squared, passed];
    }
  });
  return [...new Set(nearest.filter(Boolean))].sort((a, b) => a.along - b.along);
}

class SectionPanel extends Panel {
  /** @param {Store} store */
  constructor(store) {
    super("section");
    this.store = store;
    this.line = new Line(store.state.section);
    this.frame = new Frame({ left: 0, top: 0, width: 1, height: 1 }, [0, 1], [0, 1]);
    this.profile = this.frame;
    /** @type {Passed[]} */
    this.passed = [];
    const { low, high } = store.model.window;
    this.span = Math.max(high[0] - low[0], high[1] - low[1]);
    const moveSlice = (/** @type {Pair} */ pixel) => {
      if (!this.frame.holds(pixel)) return;
      const [along, up] = this.frame.place(pixel);
      store.set({ level: store.state.level + up - store.sliceHeight(...this.line.at(along)) || store.state.level });
    };
    this.followDrags(() => moveSlice, moveSlice);
    this.followPointer(
      (pixel) => this.point(pixel),
      (key, pixel) => {
        if (key === "enter") moveSlice(pixel);
        return key === "enter";
      },
    );
  }

  /** @param {Pair | null} pixel */
  point(pixel) {
    const { store, passed } = this;
    const { survey } = store.model;
    const [along, up] = this.frame.place(pixel ?? [0, 0]);
    if (pixel && this.frame.holds(pixel)) {
      store.set({ pointer: [...this.line.at(along), up] });
      this.readout.textContent = describePoint(store, [...this.line.at(along), up]);
    } else if (pixel && survey && passed.length > 0 && this.profile.holds(pixel)) {
      const { station } = passed.reduce((a, b) => (Math.abs(a.along - along) < Math.abs(b.along - along) ? a : b));
      store.set({ pointer: [survey.east[station], survey.north[station], NaN] });
      this.readout.textContent = describeStation(store, survey, station);
    } else {
      store.set({ pointer: null });
      this.readout.textContent = "";
    }
  }

  draw() {
    const { model, state } = this.store;
    this.measure(() => TALL);
    this.line = new Line(state.section);
    const top = model.survey ? PROFILE_HEIGHT + 38 : 20;
    const width = this.width - MARGINS.left - MARGINS.right;
    const area = { left: MARGINS.left, top, width, height: this.height - top - 40 };
    /** @type {[Pair, Pair]} */
    const [along, up] = [[0, this.line.length], [state.space.low[2], state.space.high[2]]];
    this.frame = Frame.toScale(area, along, up, state.exaggeration);
    // A short line would leave a sliver, in which nothing could be read.
    const isSliver = this.frame.width < 0.4 * width;
    if (isSliver) this.frame = new Frame(area, along, up);
    const spare = model.survey ? area.height - this.frame.height : 0;
    if (model.survey) this.frame.top = top + Math.min(spare, 80);

    const [pen, { frame }] = [this.pen(), this];
    if (model.cells) this.drawCells(pen, model.cells);
    if (model.surface) this.drawInterface(pen, model.surface);
    pen.axes(frame, "Distance from A", "Upward");
    const stretch = frame.height / (up[1] - up[0]) / (frame.width / along[1]);
    const scale = Math.abs(stretch - 1) < 0.03 ? "true scale" : `heights ×${Number(stretch.toPrecision(2))}`;
    pen.text("A", [frame.left, frame.top - 8]);
    pen.text("B", [frame.left + frame.width, frame.top - 8]);
    pen.text(scale, [frame.left + frame.width / 2, frame.top - 8], { colour: "#6b7280" });
    if (model.survey) this.drawProfile(pen, model.survey);
  }

  /**
   * Where a surface meets the section.
   * @param {(east: number, north: number) => number} height
   */
  trace(height) {
    const { frame, line } = this;
    return spread(0, line.length, frame.width + 1).map((along) => frame.pixel(along, height(...line.at(along))));
  }

  /** @param {Grid} grid */
  traceGrid(grid) {
    return this.trace((east, north) => (grid.covers(east, north) ? grid.at(east, north) : NaN));
  }

  /**
   * Where a point shows, if it lies near the section.
   * @param {number[]} position
   */
  project([east, north, up]) {
    const isNear = this.line.aside(east, north) <= 0.03 * this.span;
    return isNear ? this.frame.pixel(this.line.along(east, north), up) : null;
  }

  /**
   * @param {Pen} pen
   * @param {Cells} cells
   */
  drawCells(pen, { investigation, samples, sampleDensities }) {
    const [{ store, frame }, { start, direction }] = [this, this.line];
    const [colour, densities] = [colourer(store), store.densityScale()];
    pen.raster(frame, (along, up) => colour(start[0] + along * direction[0], start[1] + along * direction[1], up));
    pen.clipped(frame, () => {
      if (investigation && store.state.isFaded) pen.line(this.traceGrid(investigation), "#565c68", 1, [2, 3]);
      sampleDensities.forEach((density, at) => {
        const pixel = this.project(samples.map((axis) => axis[at]));
        if (pixel) pen.dot(pixel, 3, css(densities.colour(density)), INK);
      });
    });
    pen.colourBar(frame, store.scale(), labelOf(store.state.layer), store.state.layer);
  }

  /**
   * @param {Pen} pen
   * @param {Surface} surface
   */
  drawInterface(pen, { heights, range, reference, wells }) {
    const [{ frame }, { ground }] = [this, this.store.model];
    const fill = (/** @type {Pair[]} */ upper, /** @type {number[]} */ lower, /** @type {string} */ colour) => {
      pen.context.fillStyle = colour;
      upper.forEach(([x, y], at) => pen.context.fillRect(x, y, 1, lower[at] - y));
    };
    const rows = (/** @type {Pair[]} */ points) => points.map(([, row]) => row);
    const [boundary, top] = [this.traceGrid(heights), ground && this.traceGrid(ground)];
    /** @type {[string, string, number[]][]} */
    const key = [["interface", INK, []]];
    pen.clipped(frame, () => {
      fill(top ?? boundary.map(([x]) => [x, frame.top]), rows(boundary), "#f7ecd0");
      fill(boundary, boundary.map(() => frame.top + frame.height), "#c3cad6");
      if (range) {
        fill(this.traceGrid(range[1]), rows(this.traceGrid(range[0])), "#1f63a855");
        key.push(["10–90%", "#7fa6cd", []]);
      }
      if (reference) {
        pen.line(this.traceGrid(reference), "#565c68", 1, [5, 4]);
        key.push(["reference", "#565c68", [4, 3]]);
      }
      if (top) {
        pen.line(top, "#8c6d3f", 1.4);
        key.push(["ground", "#8c6d3f", []]);
      }
      pen.line(boundary, INK, 1.8);
      const near = wells.map((well) => this.project(well.position)).filter((pixel) => pixel !== null);
      for (const pixel of near) {
        pen.line([[pixel[0], top?.[Math.round(pixel[0] - frame.left)]?.[1] ?? frame.top], pixel], ACCENT, 0.8);
        pen.dot(pixel, 3.2, "#fff", ACCENT);
      }
      if (near.length > 0) key.push(["wells", ACCENT, []]);
    });
    key.forEach(([name, colour, dashes], row) => {
      const [x, y] = [frame.left + frame.width + 8, frame.top + 8 + 17 * row];
      pen.line([[x, y], [x + 14, y]], colour, 2, dashes);
      pen.text(name, [x + 18, y], { align: "left" });
    });
  }

  /**
   * @param {Pen} pen
   * @param {Survey} survey
   */
  drawProfile(pen, survey) {
    const { name, unit, observed, predicted, outliers } = survey.fields[this.store.state.field];
    const passed = stationsAlong(survey, this.line, Math.max(1.2 * survey.spacing, 0.025 * this.span));
    const [seen, modelled] = [observed, predicted].map((all) => (all ? passed.map(({ station }) => all[station]) : []));
    const [low, high] = extent(seen, modelled);
    const margin = 0.1 * (high - low) || Math.abs(high) || 1;
    const area = { ...this.frame, top: 18, height: this.frame.top - 38 };
    const frame = new Frame(area, this.frame.x, [low - margin, high + margin]);
    [this.passed, this.profile] = [passed, frame];
    pen.line(modelled.map((value, at) => frame.pixel(passed[at].along, value)), ACCENT, 1.6);
    seen.forEach((value, at) => {
      const pixel = frame.pixel(passed[at].along, value);
      if (outliers.has(passed[at].station)) pen.dot(pixel, 4.5, "transparent", ACCENT);
      pen.dot(pixel, passed.length > 120 ? 1.2 : 2.2, INK);
    });
    pen.axes(frame, null, `${name} (${unit})`);
    const right = frame.left + frame.width + 8;
    pen.dot([right + 6, frame.top + 8], 2.2, INK);
    pen.text("observed", [right + 17, frame.top + 8], { align: "left" });
    if (predicted) {
      pen.line([[right, frame.top + 25], [right + 12, frame.top + 25]], ACCENT, 1.6);
      pen.text("predicted", [right + 17, frame.top + 25], { align: "left" });
    }
    const [, farthest] = extent(passed.map(({ aside }) => aside));
    const where = farthest > 1e-4 * this.span ? `within ${distance(farthest)} of` : "on";
    const caption = passed.length > 0 ? `stations ${where} the line` : "no station is near the line";
    pen.text(caption, [frame.left + frame.width / 2, frame.top - 9], { colour: "#6b7280" });
  }

  drawOverlay() {
    const [pen, { store, frame, line }] = [this.overlayPen(), this];
    const { pointer } = store.state;
    if (store.model.cells) {
      pen.clipped(frame, () => pen.line(this.trace((x, y) => store.sliceHeight(x, y)), "#282c34a0", 1, [7, 4]));
    }
    if (!pointer || line.aside(pointer[0], pointer[1]) > 0.05 * this.span) return;
    const [x, y] = frame.pixel(line.along(pointer[0], pointer[1]), pointer[2]);
    if (!frame.holds([x, frame.top])) return;
    pen.line([[x, store.model.survey ? this.profile.top : frame.top], [x, frame.top + frame.height]], "#282c3450");
    if (frame.holds([x, y])) drawCrosshair(pen, [x, y]);
  }
}

/** @param {Store} store */
export function showSection(store) {
  const panel = new SectionPanel(store);
  /** @type {Parameters<Store["watch"]>[0]} */
  const layout = ["section", "space", "exaggeration", "width"];
  store.watch([...layout, "layer", "limits", "isFaded", "field"], () => panel.draw());
  store.watch([...layout, "pointer", "level", "isDraped"], () => panel.drawOverlay());
}
