// From values to colours. A colour is one number: red in the lowest byte, then green, blue, alpha.

import { clamp, decades, ticks } from "./text.js";

/** @import { Kind, Pair, Palettes } from "./payload.js" */

/** @param {number[]} parts Red, green, blue, and alpha if it is not opaque. */
export function rgb([red, green, blue, alpha = 255]) {
  return (red | (green << 8) | (blue << 16) | (alpha << 24)) >>> 0;
}

export const INK = "#282c34";
export const ACCENT = "#d9480f";
export const AIR = rgb([200, 200, 200]);
export const PAPER = rgb([255, 255, 255]);
export const BLACK = rgb([0, 0, 0]);
const FADED = rgb([224, 226, 230]);

/** @param {number} colour */
export function css(colour) {
  return `rgb(${colour & 255} ${(colour >> 8) & 255} ${(colour >> 16) & 255})`;
}

/**
 * This share of the way to another colour. The first one's alpha stays.
 * @param {number} from
 * @param {number} to
 * @param {number} share
 */
export function mix(from, to, share) {
  let mixed = from & 0xff000000;
  for (let shift = 0; shift < 24; shift += 8) {
    const start = (from >> shift) & 255;
    mixed |= (start + share * (((to >> shift) & 255) - start) + 0.5) << shift;
  }
  return mixed >>> 0;
}

/**
 * As it looks below the depth of investigation.
 * @param {number} colour
 * @param {number} share From 0 to 1.
 */
export function faded(colour, share) {
  return mix(colour, FADED, 0.65 * share);
}

export class Scale {
  /**
   * @param {Palettes} palettes
   * @param {Kind} kind
   * @param {Pair} limits
   */
  constructor(palettes, kind, limits) {
    const isSigned = kind === "density" || kind === "signed";
    const shades = isSigned ? palettes.diverging : palettes.sequential;
    this.kind = kind;
    this.limits = limits;
    this.shades = (kind === "category" ? palettes.categories : shades).map(rgb);
    // The deep is dark.
    if (kind === "depth") this.shades.reverse();
    this.isLog = kind === "sensitivity";
    this.low = this.isLog ? Math.log(limits[0]) : limits[0];
    this.high = this.isLog ? Math.log(limits[1]) : limits[1];
  }

  /**
   * From 0 at the low limit to 1 at the high.
   * @param {number} value
   */
  fraction(value) {
    const at = this.isLog ? Math.log(Math.max(value, 1e-38)) : value;
    return this.high > this.low ? (at - this.low) / (this.high - this.low) : 0.5;
  }

  /** @param {number} value */
  colour(value) {
    if (Number.isNaN(value)) return AIR;
    if (this.kind === "category") return this.shades[value % this.shades.length];
    return this.shades[Math.round(clamp(this.fraction(value), 0, 1) * (this.shades.length - 1))];
  }

  /** @param {number} most */
  ticks(most) {
    return this.isLog ? decades(...this.limits) : ticks(...this.limits, most);
  }
}
