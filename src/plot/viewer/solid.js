// The 3-D view: its camera, its labels, and which shapes follow which choices.

import { rgb } from "./colour.js";
import { ARROWS, Panel, drawCrosshair } from "./panel.js";
import { pixelRatio } from "./pen.js";
import { colourer } from "./probe.js";
import { Scene } from "./scene.js";
import { TALL } from "./section.js";
import { bodyFaces, cornerOf, curtain, holeShapes, outlines, sheet, stationDots } from "./shapes.js";
import { FIRST_CAMERA } from "./state.js";
import { WIDE, clamp, find, ticks } from "./text.js";

/** @import { Pair } from "./payload.js" */
/** @import { Store } from "./state.js" */

/** The space's half diagonal over the eye's distance. */
const PERSPECTIVE = 0.22;

class SolidPanel extends Panel {
  /** @param {Store} store */
  constructor(store) {
    super("solid");
    this.store = store;
    this.followDrags((start) => {
      let last = start;
      return (pixel, event) => {
        this.move(pixel[0] - last[0], pixel[1] - last[1], event.shiftKey);
        last = pixel;
      };
    });
    const wheel = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 600));
    };
    this.stage.addEventListener("wheel", wheel, { passive: false });
    this.stage.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (arrow) this.move(14 * arrow[0], 14 * arrow[1], event.shiftKey);
      else if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? 0.8 : 1.25);
      else if (event.key === "Home") store.set({ camera: FIRST_CAMERA });
      else return;
      event.preventDefault();
    });
  }

  /**
   * @param {number} right
   * @param {number} down
   * @param {boolean} isShift Moves the model instead of turning it.
   */
  move(right, down, isShift) {
    const camera = { ...this.store.state.camera };
    if (isShift) {
      camera.shift = [camera.shift[0] + right / camera.zoom, camera.shift[1] + down / camera.zoom];
    } else {
      camera.turn -= right / 130;
      camera.tilt = clamp(camera.tilt + down / 130, -Math.PI / 2, Math.PI / 2);
    }
    this.store.set({ camera });
  }

  /** @param {number} factor */
  zoom(factor) {
    const { camera } = this.store.state;
    this.store.set({ camera: { ...camera, zoom: clamp(camera.zoom * factor, 0.3, 40) } });
  }

  /** The rows of the matrix from an offset from the space's centre to WebGL's coordinates. */
  rows() {
    const { camera, space, exaggeration } = this.store.state;
    const { turn, tilt, zoom, shift } = camera;
    const [width, length, height] = space.high.map((high, axis) => high - space.low[axis]);
    const [flat, tall] = [Math.hypot(width, length) / 2, (height * exaggeration) / 2];
    const radius = Math.hypot(flat, tall);
    // Pixels for each metre, such that the first view and its labels just fit.
    const rise = flat * Math.sin(FIRST_CAMERA.tilt) + tall * Math.cos(FIRST_CAMERA.tilt);
    const scale = zoom * Math.min((this.width / 2 - 50) / flat, (this.height / 2 - 36) / rise);
    const [sin, cos] = [Math.sin(turn), Math.cos(turn)];
    const right = [cos, sin, 0];
    const up = [-sin * Math.sin(tilt), cos * Math.sin(tilt), Math.cos(tilt) * exaggeration];
    const toward = [sin * Math.cos(tilt), -cos * Math.cos(tilt), Math.sin(tilt) * exaggeration];
    return [
      [...right.map((part) => part * scale), zoom * shift[0]].map((part) => (2 * part) / this.width),
      [...up.map((part) => part * scale), 12 - zoom * shift[1]].map((part) => (2 * part) / this.height),
      [...toward.map((part) => (-0.25 * part) / radius), 0],
      [...toward.map((part) => (-PERSPECTIVE * part) / radius), 1],
    ];
  }

  drawLabels() {
    const [pen, rows, { space, section, exaggeration, pointer }] = [this.overlayPen(), this.rows(), this.store.state];
    /** @type {(position: number[]) => Pair} */
    const pixel = (position) => {
      const offset = [...position.map((at, axis) => at - (space.low[axis] + space.high[axis]) / 2), 1];
      const [x, y, , w] = rows.map((row) => row.reduce((sum, part, at) => sum + part * offset[at], 0));
      return [((1 + x / w) * this.width) / 2, ((1 - y / w) * this.height) / 2];
    };
    const isWide = Math.max(space.high[0] - space.low[0], space.high[1] - space.low[1]) >= WIDE;
    const centre = pixel(space.low.map((low, axis) => (low + space.high[axis]) / 2));
    ["Easting", "Northing", "Upward"].forEach((name, axis) => {
      // A level axis is marked on the lowest of its edges, and the upright one on the leftmost.
      const starts = [0, 1, 2, 3].filter((bits) => !(bits & (1 << axis)));
      const edges = starts.map((bits) => [bits, bits | (1 << axis)].map((end) => pixel(cornerOf(space, end))));
      const scores = edges.map(([a, b]) => (axis < 2 ? a[1] + b[1] : -a[0] - b[0]));
      const best = scores.indexOf(Math.max(...scores));
      const [a, b] = edges[best];
      const length = Math.hypot(b[0] - a[0], b[1] - a[1]);
      if (length < 36) return;
      const normal = [(b[1] - a[1]) / length, (a[0] - b[0]) / length];
      const side = Math.sign(normal[0] * (a[0] - centre[0]) + normal[1] * (a[1] - centre[1])) || 1;
      /** @type {(value: number, gap: number) => Pair} */
      const beside = (value, gap) => {
        const [x, y] = pixel(cornerOf(space, starts[best]).map((at, own) => (own === axis ? value : at)));
        return [x + side * normal[0] * gap, y + side * normal[1] * gap];
      };
      const [low, high] = [space.low[axis], space.high[axis]];
      const marks = ticks(low, high, Math.min(5, length / (axis < 2 ? 52 : 30)), isWide ? 1000 : 1);
      const widest = Math.max(0, ...marks.map(({ text }) => pen.context.measureText(text).width));
      const room = widest * Math.abs(normal[0]) + 11 * Math.abs(normal[1]);
      for (const { value, text } of marks) {
        pen.line([beside(value, 0), beside(value, 4)], "#8a909c");
        pen.text(text, beside(value, 7 + room / 2), { hasHalo: true, colour: "#565c68" });
      }
      const slope = axis < 2 ? Math.atan((b[1] - a[1]) / (b[0] - a[0])) : -Math.PI / 2;
      pen.context.save();
      pen.context.translate(...beside((low + high) / 2, room + 18));
      pen.context.rotate(slope);
      pen.text(`${name} (${isWide ? "km" : "m"})`, [0, 0], { hasHalo: true });
      pen.context.restore();
    });
    section.forEach((end, at) => {
      const [x, y] = pixel([...end, space.high[2]]);
      pen.text("AB"[at], [x, y - 9], { hasHalo: true });
    });
    if (exaggeration !== 1) pen.text(`heights ×${exaggeration}`, [4, 10], { align: "left", colour: "#6b7280" });
    if (pointer && !Number.isNaN(pointer[2])) drawCrosshair(pen, pixel(pointer));
  }

  /** @param {Scene} scene */
  draw(scene) {
    const { showsGround, showsStations, showsHoles, showsSection } = this.store.state;
    const ratio = pixelRatio();
    const [width, height] = [this.width, this.height].map((side) => Math.round(side * ratio));
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    const parts = { outlines: true, subject: true, section: showsSection, rods: showsHoles, beads: showsHoles };
    const shown = Object.entries({ ...parts, ground: showsGround, stations: showsStations });
    const rows = this.rows();
    const matrix = [0, 1, 2, 3].flatMap((column) => rows.map((row) => row[column]));
    scene.draw(shown.filter(([, isShown]) => isShown).map(([name]) => name), matrix, ratio);
  }
}

/** @param {Store} store */
export function showSolid(store) {
  const canvas = find("#solid canvas", HTMLCanvasElement);
  let scene = Scene.open(canvas);
  if (!scene) {
    find("#solid .stage", HTMLElement).hidden = true;
    find("#solid .readout", HTMLElement).textContent = "This browser has no WebGL, so there is no 3-D view. All else works.";
    return;
  }
  const [panel, { cells, surface, ground, survey }] = [new SolidPanel(store), store.model];
  // A browser takes the context back when too many are open, as in a long notebook.
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    scene = Scene.open(canvas);
    store.set({ space: store.state.space });
  });
  /** @type {Parameters<Store["watch"]>[0]} */
  const drawn = ["camera", "width", "showsGround", "showsStations", "showsHoles"];
  /** @type {Store["watch"]} */
  const build = (keys, react) => {
    drawn.push("space", ...keys);
    store.watch(["space", ...keys], react);
  };
  build(["layer", "limits", "bodyLayer", "threshold", "sign", "isFaded", "exaggeration"], () => {
    if (surface) scene?.set("subject", sheet(store, surface.heights, 161, colourer(store)), { mode: "TRIANGLES" });
    if (!cells) return;
    const { vertices, isWhole } = bodyFaces(store, cells);
    scene?.set("subject", vertices, { mode: "TRIANGLES" });
    panel.readout.textContent = isWhole ? "" : "The bodies are too rough to draw in full. Raise the threshold.";
  });
  build(["exaggeration"], () => {
    const colour = rgb([205, 192, 160, 84]);
    if (ground) scene?.set("ground", sheet(store, ground, 81, () => colour), { mode: "TRIANGLES", isClear: true });
    const size = (survey?.east.length ?? 0) > 400 ? 2 : 3.5;
    scene?.set("stations", stationDots(store), { mode: "POINTS", size, isClear: true });
  });
  build(["layer", "limits"], () => {
    const { rods, beads } = holeShapes(store);
    scene?.set("rods", rods, { mode: "TRIANGLES" });
    scene?.set("beads", beads, { mode: "POINTS", size: 8 });
  });
  build(["section", "showsSection", "layer", "limits", "isFaded"], () => {
    scene?.set("outlines", outlines(store), { mode: "LINES" });
    if (store.state.showsSection) scene?.set("section", curtain(store), { mode: "TRIANGLES" });
  });
  store.watch(["width"], () => panel.measure(() => TALL));
  store.watch(drawn, () => scene && panel.draw(scene));
  store.watch([...drawn, "pointer"], () => panel.drawLabels());
}
