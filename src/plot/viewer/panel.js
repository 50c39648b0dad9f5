// One view's picture, with a layer above it for what moves, and a pointer for mouse or keyboard.

import { Pen } from "./pen.js";
import { clamp, find, metres } from "./text.js";

/** @import { Pair } from "./payload.js" */
/** @import { Store } from "./state.js" */

/** @type {Record<string, Pair>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Panel {
  /** @param {string} id */
  constructor(id) {
    this.stage = find(`#${id} .stage`, HTMLElement);
    this.canvas = find(`#${id} canvas`, HTMLCanvasElement);
    this.overlay = find(`#${id} canvas + canvas`, HTMLCanvasElement);
    this.readout = find(`#${id} .readout`, HTMLOutputElement);
    this.width = 1;
    this.height = 1;
  }

  /** @param {(width: number) => number} heightFor */
  measure(heightFor) {
    // A hidden frame has no width yet.
    this.width = Math.max(280, this.stage.clientWidth);
    this.height = Math.round(heightFor(this.width));
  }

  pen() {
    return new Pen(this.canvas, this.width, this.height);
  }

  overlayPen() {
    return new Pen(this.overlay, this.width, this.height);
  }

  /**
   * @param {MouseEvent} event
   * @returns {Pair}
   */
  pixelOf(event) {
    const box = this.stage.getBoundingClientRect();
    const scale = this.width / box.width;
    return [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
  }

  /**
   * Calls `point` wherever the mouse or the arrows put the pointer, and with null as it leaves.
   * @param {(pixel: Pair | null) => void} point
   * @param {(key: string, pixel: Pair) => boolean} press Says whether it used the key.
   */
  followPointer(point, press) {
    /** @type {Pair | null} */
    let last = null;
    const leave = () => point(null);
    this.stage.addEventListener("pointermove", (event) => point((last = this.pixelOf(event))));
    this.stage.addEventListener("pointerleave", leave);
    this.stage.addEventListener("blur", leave);
    this.stage.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const [x, y] = last ?? [this.width / 2, this.height / 2];
      const [arrow, step] = [ARROWS[event.key], event.shiftKey ? 30 : 4];
      if (arrow) last = [clamp(x + step * arrow[0], 0, this.width), clamp(y + step * arrow[1], 0, this.height)];
      if (arrow || press(event.key.toLowerCase(), [x, y])) {
        event.preventDefault();
        point(last ?? [x, y]);
      }
    });
  }

  /**
   * A press that moves a few pixels is a drag, and any other is a click.
   * @param {(start: Pair) => (pixel: Pair, event: PointerEvent) => void} beginDrag
   * @param {(pixel: Pair) => void} [click]
   */
  followDrags(beginDrag, click) {
    const { stage } = this;
    stage.addEventListener("pointerdown", (down) => {
      if (down.button !== 0) return;
      const [start, done] = [this.pixelOf(down), new AbortController()];
      /** @type {ReturnType<typeof beginDrag> | undefined} */
      let drag;
      const move = (/** @type {PointerEvent} */ event) => {
        const pixel = this.pixelOf(event);
        if (Math.hypot(pixel[0] - start[0], pixel[1] - start[1]) > 4) drag ??= beginDrag(start);
        drag?.(pixel, event);
      };
      const end = (/** @type {PointerEvent} */ event) => {
        done.abort();
        if (!drag && event.type === "pointerup") click?.(start);
      };
      stage.setPointerCapture(down.pointerId);
      stage.addEventListener("pointermove", move, { signal: done.signal });
      stage.addEventListener("pointerup", end, { signal: done.signal });
      stage.addEventListener("pointercancel", end, { signal: done.signal });
    });
  }
}

/**
 * As in "East 363100, north 6006250, up 1200 m". A height of NaN is left out.
 * @param {Store} store
 * @param {number[]} position
 */
export function describePosition({ model }, [east, north, up]) {
  const { low, high } = model.window;
  const [x, y, z] = [east, north, up].map((at, axis) => metres(at, high[axis] - low[axis]));
  return `East ${x}, north ${y}${Number.isNaN(up) ? "" : `, up ${z}`} m`;
}

/**
 * Marks the place that is pointed at.
 * @param {Pen} pen
 * @param {Pair} pixel
 */
export function drawCrosshair(pen, [x, y]) {
  for (const [colour, width] of /** @type {const} */ ([["#fff", 3], ["#000", 1]])) {
    for (const [across, down] of Object.values(ARROWS)) {
      pen.line([[x + 3 * across, y + 3 * down], [x + 9 * across, y + 9 * down]], colour, width);
    }
  }
}
