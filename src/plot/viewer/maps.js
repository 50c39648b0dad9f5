// The two maps: the data, and a slice of the model. The section's line is drawn on either.

import { ACCENT, INK, PAPER, Scale, css, mix, rgb } from "./colour.js";
import { labelOf } from "./model.js";
import { Panel, describePosition, drawCrosshair } from "./panel.js";
import { Frame, MARGINS } from "./pen.js";
import { colourer, describePoint, describeStation } from "./probe.js";
import { clamp, extent, significant } from "./text.js";

/** @import { Survey } from "./model.js" */
/** @import { Pair, Triple } from "./payload.js" */
/** @import { Pen } from "./pen.js" */
/** @import { Store } from "./state.js" */

/** How near, in pixels, the pointer must come to catch a station, a well or an end of the line. */
const CATCH = 10;

class MapPanel extends Panel {
  /**
   * @param {string} id
   * @param {Store} store
   * @param {(place: Pair, reach: number) => [Triple, string]} inspect What is at or near a place.
   */
  constructor(id, store, inspect) {
    super(id);
    this.store = store;
    this.frame = new Frame({ left: 0, top: 0, width: 1, height: 1 }, [0, 1], [0, 1]);
    this.followPointer(
      (pixel) => {
        const reach = (CATCH * (this.frame.x[1] - this.frame.x[0])) / this.frame.width;
        const found = pixel && this.frame.holds(pixel) ? inspect(this.frame.place(pixel), reach) : null;
        this.readout.textContent = found?.[1] ?? "";
        store.set({ pointer: found?.[0] ?? null });
      },
      (key, pixel) => {
        if (key === "enter") store.moveSection(...this.within(pixel));
        else if (key === "a" || key === "b") this.setEnd(store.state.section, key === "a" ? 0 : 1, pixel);
        return ["enter", "a", "b"].includes(key);
      },
    );
    this.followDrags(
      (start) => {
        const { section } = store.state;
        const pixels = section.map((end) => this.frame.pixel(...end));
        const caught = pixels.findIndex(([x, y]) => Math.hypot(x - start[0], y - start[1]) < CATCH);
        if (caught >= 0) return (pixel) => this.setEnd(section, caught, pixel);
        return (pixel) => this.setEnd([this.within(start), section[1]], 1, pixel);
      },
      (pixel) => this.frame.holds(pixel) && store.moveSection(...this.within(pixel)),
    );
  }

  /**
   * The nearest place on the map.
   * @param {Pair} pixel
   * @returns {Pair}
   */
  within(pixel) {
    const [east, north] = this.frame.place(pixel);
    return [clamp(east, ...this.frame.x), clamp(north, ...this.frame.y)];
  }

  /**
   * @param {[Pair, Pair]} ends
   * @param {number} end
   * @param {Pair} pixel
   */
  setEnd(ends, end, pixel) {
    const [moved, kept] = [this.within(pixel), ends[1 - end]];
    if (moved[0] !== kept[0] || moved[1] !== kept[1]) {
      this.store.set({ section: end ? [kept, moved] : [moved, kept] });
    }
  }

  /** Lays the map out afresh. */
  begin() {
    const { low, high } = this.store.state.space;
    const aspect = (high[1] - low[1]) / (high[0] - low[0]);
    const [left, beside] = [MARGINS.left, MARGINS.left + MARGINS.right];
    this.measure((width) => clamp((width - beside) * aspect, 150, 340) + 52);
    const area = { left, top: 12, width: this.width - beside, height: this.height - 52 };
    this.frame = Frame.toScale(area, [low[0], high[0]], [low[1], high[1]]);
    return this.pen();
  }

  drawOverlay() {
    const [pen, { section, pointer }] = [this.overlayPen(), this.store.state];
    const ends = section.map((end) => this.frame.pixel(...end));
    pen.clipped(this.frame, () => {
      pen.line(ends, "#ffffffc0", 3.5);
      pen.line(ends, INK, 1.3);
    });
    ends.forEach((end, index) => {
      pen.dot(end, 7.5, INK, "#fff");
      pen.text("AB"[index], [end[0], end[1] + 0.5], { colour: "#fff" });
    });
    if (pointer) drawCrosshair(pen, this.frame.pixel(pointer[0], pointer[1]));
  }

  /**
   * @param {Parameters<Store["watch"]>[0]} keys What the picture depends on.
   * @param {(pen: Pen, frame: Frame) => void} draw
   */
  show(keys, draw) {
    this.store.watch([...keys, "space", "width"], () => {
      const pen = this.begin();
      draw(pen, this.frame);
      pen.axes(this.frame, "Easting", "Northing");
    });
    this.store.watch(["section", "pointer", "space", "width"], () => this.drawOverlay());
  }
}

/**
 * The nearest of some points within `reach` of a place, or −1.
 * @param {ArrayLike<number>} east
 * @param {ArrayLike<number>} north
 * @param {Pair} place
 * @param {number} reach
 */
function nearestTo(east, north, [x, y], reach) {
  let [nearest, least] = [-1, reach * reach];
  for (let at = 0; at < east.length; at++) {
    const squared = (east[at] - x) ** 2 + (north[at] - y) ** 2;
    if (squared < least) [nearest, least] = [at, squared];
  }
  return nearest;
}

/**
 * Dots that never hide each other: where they meet, each pixel takes the nearest.
 * @param {Pen} pen
 * @param {Frame} frame
 * @param {Survey} survey
 * @param {(station: number) => number} colourOf
 */
function drawStations(pen, frame, survey, colourOf) {
  const spacing = (survey.spacing * frame.width) / (frame.x[1] - frame.x[0]);
  const reach = clamp(0.72 * spacing, 2, 5.5) * pen.ratio + 0.5;
  const rim = rgb([130, 136, 148]);
  pen.pixels(frame, (pixels, columns, rows) => {
    const nearest = new Float32Array(pixels.length).fill(reach * reach);
    survey.east.forEach((east, station) => {
      const [left, top] = frame.pixel(east, survey.north[station]);
      const [x, y, colour] = [(left - frame.left) * pen.ratio, (top - frame.top) * pen.ratio, colourOf(station)];
      for (let row = Math.max(0, Math.floor(y - reach)); row < Math.min(rows, y + reach); row++) {
        for (let column = Math.max(0, Math.floor(x - reach)); column < Math.min(columns, x + reach); column++) {
          const squared = (column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2;
          if (squared < nearest[row * columns + column]) {
            nearest[row * columns + column] = squared;
            pixels[row * columns + column] = colour;
          }
        }
      }
    });
    pixels.forEach((colour, at) => {
      // A soft rim, so that a pale dot shows against the paper.
      const inside = reach - Math.sqrt(nearest[at]);
      if (colour === 0) pixels[at] = PAPER;
      else if (inside < 1.6) pixels[at] = mix(PAPER, mix(colour, rim, 0.3), Math.min(1, inside));
    });
  });
}

/**
 * @param {Store} store
 * @param {Survey} survey
 */
export function showData(store, survey) {
  const panel = new MapPanel("data", store, (place, reach) => {
    const at = nearestTo(survey.east, survey.north, place, reach);
    return [[...place, NaN], at < 0 ? describePosition(store, [...place, NaN]) : describeStation(store, survey, at)];
  });
  panel.show(["field", "datum"], (pen, frame) => {
    const [field, { datum }] = [survey.fields[store.state.field], store.state];
    const [values, isResidual, reach] = [field[datum] ?? field.observed, datum === "residual", field.residualLimit];
    const { palettes } = store.model;
    const scale = isResidual ? new Scale(palettes, "signed", [-reach, reach]) : new Scale(palettes, "number", field.limits);
    drawStations(pen, frame, survey, (station) => scale.colour(values[station]));
    pen.clipped(frame, () => {
      for (const at of field.outliers) pen.dot(frame.pixel(survey.east[at], survey.north[at]), 5, "transparent", ACCENT);
    });
    const unit = isResidual && field.uncertainty ? "standard deviations" : field.unit;
    pen.colourBar(frame, scale, `${field.name} ${datum} (${unit})`, { extent: extent(values) });
  });
}

/** @param {Store} store */
export function showPlan(store) {
  const { cells, surface } = store.model;
  const wells = surface?.wells ?? [];
  const [wellEast, wellNorth] = [0, 1].map((axis) => wells.map((well) => well.position[axis]));
  const panel = new MapPanel("plan", store, (place, reach) => {
    const well = wells[nearestTo(wellEast, wellNorth, place, 0.5 * reach)];
    if (well) {
      const misfit = `the interface is ${significant(well.misfit ?? NaN, 3)} m above it`;
      return [well.position, `${describePosition(store, well.position)}\nWell ${well.name}: ${misfit}`];
    }
    /** @type {Triple} */
    const position = [...place, surface ? surface.heights.at(...place) : store.sliceHeight(...place)];
    return [position, describePoint(store, position)];
  });
  panel.show(["layer", "limits", "level", "isDraped", "isFaded"], (pen, frame) => {
    const [colour, { layer }] = [colourer(store), store.state];
    pen.raster(frame, (east, north) => colour(east, north, store.sliceHeight(east, north)));
    pen.clipped(frame, () => {
      for (const { position } of wells) pen.dot(frame.pixel(position[0], position[1]), 3, "#fff", INK);
      if (!cells) return;
      const densities = store.densityScale();
      let sample = 0;
      for (const hole of cells.holes) {
        // Each hole shows its sample that is nearest to the slice.
        const offsets = hole.map(([east, north, up]) => Math.abs(up - store.sliceHeight(east, north)));
        const at = Math.max(0, offsets.indexOf(extent(offsets)[0]));
        pen.dot(frame.pixel(hole[at][0], hole[at][1]), 3.5, css(densities.colour(cells.sampleDensities[sample + at])), INK);
        sample += hole.length;
      }
    });
    pen.colourBar(frame, store.scale(), labelOf(layer), layer);
  });
}
