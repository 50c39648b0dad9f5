// Drawing on a canvas, in CSS pixels: axes, rasters, marks and colour bars.

import { INK, css } from "./colour.js";
import { WIDE, ticks } from "./text.js";

/** @import { Scale } from "./colour.js" */
/** @import { Pair } from "./payload.js" */
/** @typedef {{left: number, top: number, width: number, height: number}} Area */

/** The room beside a frame for its ticks on the left, and for its colour bar on the right. */
export const MARGINS = { left: 74, right: 86 };

/** An area of a canvas, and the ranges that it shows. */
export class Frame {
  /**
   * @param {Area} area
   * @param {Pair} x
   * @param {Pair} y
   */
  constructor({ left, top, width, height }, x, y) {
    this.left = Math.round(left);
    this.top = Math.round(top);
    this.width = Math.max(1, Math.round(width));
    this.height = Math.max(1, Math.round(height));
    this.x = x;
    this.y = y;
  }

  /**
   * The largest frame in the middle of `area` in which y is stretched by `exaggeration`.
   * @param {Area} area
   * @param {Pair} x
   * @param {Pair} y
   */
  static toScale(area, x, y, exaggeration = 1) {
    const [across, up] = [x[1] - x[0], (y[1] - y[0]) * exaggeration];
    const scale = Math.min(area.width / across, area.height / up);
    const [width, height] = [scale * across, scale * up];
    const [left, top] = [area.left + (area.width - width) / 2, area.top + (area.height - height) / 2];
    return new Frame({ left, top, width, height }, x, y);
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {Pair}
   */
  pixel(x, y) {
    const across = (x - this.x[0]) / (this.x[1] - this.x[0]);
    return [this.left + across * this.width, this.top + ((this.y[1] - y) / (this.y[1] - this.y[0])) * this.height];
  }

  /**
   * @param {Pair} pixel
   * @returns {Pair}
   */
  place([column, row]) {
    const x = this.x[0] + ((column - this.left) / this.width) * (this.x[1] - this.x[0]);
    return [x, this.y[1] - ((row - this.top) / this.height) * (this.y[1] - this.y[0])];
  }

  /** @param {Pair} pixel */
  holds([column, row]) {
    return column >= this.left && column <= this.left + this.width && row >= this.top && row <= this.top + this.height;
  }
}

/** The canvas's pixels for each CSS pixel. */
export function pixelRatio() {
  return Math.min(2, Math.max(1, devicePixelRatio));
}

export class Pen {
  /**
   * Clears a canvas and sets its size.
   * @param {HTMLCanvasElement} canvas
   * @param {number} width
   * @param {number} height
   */
  constructor(canvas, width, height) {
    this.ratio = pixelRatio();
    this.width = width;
    canvas.width = Math.round(width * this.ratio);
    canvas.height = Math.round(height * this.ratio);
    const context = canvas.getContext("2d");
    if (!context) throw new Error("this browser cannot draw on a canvas");
    context.scale(this.ratio, this.ratio);
    context.font = "11px system-ui, sans-serif";
    context.textBaseline = "middle";
    context.lineJoin = "round";
    this.context = context;
  }

  /**
   * @param {string} text
   * @param {Pair} at
   * @param {{align?: CanvasTextAlign, isUpright?: boolean, hasHalo?: boolean, colour?: string, room?: number}} style
   */
  text(text, at, { align = "center", isUpright = false, hasHalo = false, colour = INK, room } = {}) {
    const { context } = this;
    context.save();
    context.translate(...at);
    if (isUpright) context.rotate(-Math.PI / 2);
    Object.assign(context, { textAlign: align, fillStyle: colour, strokeStyle: "#fff", lineWidth: 3 });
    if (hasHalo) context.strokeText(text, 0, 0, room);
    context.fillText(text, 0, 0, room);
    context.restore();
  }

  /**
   * A point that is NaN breaks the line.
   * @param {Pair[]} points
   * @param {number[]} dashes
   */
  line(points, colour = INK, width = 1, dashes = []) {
    const { context } = this;
    context.beginPath();
    points.forEach(([x, y], at) => (Number.isNaN(points[at - 1]?.[1]) ? context.moveTo(x, y) : context.lineTo(x, y)));
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dashes);
    context.stroke();
    context.setLineDash([]);
  }

  /**
   * @param {Pair[]} corners
   * @param {string} colour
   */
  polygon(corners, colour) {
    const { context } = this;
    context.beginPath();
    for (const corner of corners) context.lineTo(...corner);
    context.fillStyle = colour;
    context.fill();
  }

  /**
   * @param {Pair} centre
   * @param {number} radius
   * @param {string} fill
   */
  dot(centre, radius, fill, rim = "transparent") {
    const { context } = this;
    context.beginPath();
    context.arc(...centre, radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: fill, strokeStyle: rim, lineWidth: 1.2 });
    context.fill();
    context.stroke();
  }

  /**
   * Draws within a frame only.
   * @param {Area} frame
   * @param {() => void} draw
   */
  clipped({ left, top, width, height }, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(left, top, width, height);
    this.context.clip();
    draw();
    this.context.restore();
  }

  /**
   * Fills a frame with the colours that `paint` puts into its pixels, row by row from the top.
   * @param {Area} frame
   * @param {(pixels: Uint32Array, columns: number, rows: number) => void} paint
   */
  pixels({ left, top, width, height }, paint) {
    const [x, y, columns, rows] = [left, top, width, height].map((at) => Math.round(at * this.ratio));
    const image = new ImageData(columns, rows);
    paint(new Uint32Array(image.data.buffer), columns, rows);
    this.context.putImageData(image, x, y);
  }

  /**
   * Fills a frame with the colour of each place.
   * @param {Frame} frame
   * @param {(x: number, y: number) => number} colour
   */
  raster(frame, colour) {
    const [[west, east], [south, north]] = [frame.x, frame.y];
    this.pixels(frame, (pixels, columns, rows) => {
      for (let row = 0; row < rows; row++) {
        const y = north - ((row + 0.5) / rows) * (north - south);
        for (let column = 0; column < columns; column++) {
          pixels[row * columns + column] = colour(west + ((column + 0.5) / columns) * (east - west), y);
        }
      }
    });
  }

  /**
   * A name without a unit is that of a length, which is marked in kilometres on a wide frame.
   * @param {Frame} frame
   * @param {string | null} xName Null leaves that axis unmarked.
   * @param {string} yName
   */
  axes(frame, xName, yName) {
    const { left, top, width, height, x, y } = frame;
    const isWide = Math.max(x[1] - x[0], yName.endsWith(")") ? 0 : y[1] - y[0]) >= WIDE;
    const [unit, suffix] = isWide ? [1000, " (km)"] : [1, " (m)"];
    const [bottom, grey] = [top + height, "#8a909c"];
    const measure = (/** @type {{text: string}[]} */ marks) =>
      Math.max(0, ...marks.map(({ text }) => this.context.measureText(text).width));
    const widest = measure(ticks(...x, 8, unit));
    for (const { value, text } of ticks(...x, Math.min(8, width / (widest + 16)), unit)) {
      const [column] = frame.pixel(value, 0);
      this.line([[column, bottom], [column, bottom + 4]], grey);
      if (xName) this.text(text, [column, bottom + 13]);
    }
    if (xName) this.text(xName + suffix, [left + width / 2, bottom + 29]);
    const hasUnit = yName.endsWith(")");
    const marks = ticks(...y, Math.min(7, height / 24), hasUnit ? 1 : unit);
    for (const { value, text } of marks) {
      const [, row] = frame.pixel(0, value);
      this.line([[left - 4, row], [left, row]], grey);
      this.text(text, [left - 7, row], { align: "right" });
    }
    const column = Math.max(7, left - measure(marks) - 18);
    this.text(hasUnit ? yName : yName + suffix, [column, top + height / 2], { isUpright: true });
    Object.assign(this.context, { strokeStyle: grey, lineWidth: 1 });
    this.context.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  }

  /**
   * The key to the colours, right of a frame. The bar ends in a point where values lie beyond it.
   * @param {Area} frame
   * @param {Scale} scale
   * @param {string} label
   * @param {{extent: Pair}} values
   */
  colourBar(frame, scale, label, { extent }) {
    const left = frame.left + frame.width + 14;
    // Their names need more room, so categories have their key in the toolbar.
    if (scale.kind === "category") return;
    const height = Math.max(120, frame.height - 20);
    const top = Math.max(10, Math.round(frame.top + (frame.height - height) / 2));
    const { shades } = scale;
    this.pixels({ left, top, width: 11, height }, (pixels, columns, rows) => {
      for (let row = 0; row < rows; row++) {
        pixels.fill(shades[Math.floor((1 - (row + 0.5) / rows) * shades.length)], row * columns, (row + 1) * columns);
      }
    });
    extent.forEach((end, side) => {
      const [base, tip] = side ? [top, top - 9] : [top + height, top + height + 9];
      if ((scale.fraction(end) - side) * (side ? 1 : -1) > 0.005) {
        this.polygon([[left, base], [left + 5.5, tip], [left + 11, base]], css(scale.colour(end)));
      }
    });
    const marks = scale.ticks(Math.min(7, height / 26));
    for (const { value, text } of marks) {
      const row = top + height * (1 - scale.fraction(value));
      this.line([[left + 11, row], [left + 14, row]], "#8a909c");
      this.text(text, [left + 17, row], { align: "left" });
    }
    const widest = Math.max(0, ...marks.map(({ text }) => this.context.measureText(text).width));
    const column = Math.min(this.width - 7, left + widest + 29);
    this.text(label, [column, top + height / 2], { isUpright: true, room: height + 80 });
  }
}
