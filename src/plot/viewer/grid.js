// Values on the nodes of a horizontal grid.

import { clamp } from "./text.js";

/**
 * The interval between rising edges that holds `at`, or the nearest.
 * @param {ArrayLike<number>} edges
 * @param {number} at
 */
export function interval(edges, at) {
  let low = 0;
  let high = edges.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= at) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * `count` values from `low` to `high`, both included.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
export function spread(low, high, count) {
  return Array.from({ length: count }, (_, node) => low + ((high - low) * node) / (count - 1));
}

export class Grid {
  /**
   * @param {number[]} easting At least two, as for the northing.
   * @param {number[]} northing
   * @param {ArrayLike<number>} values East runs fastest.
   */
  constructor(easting, northing, values) {
    this.easting = easting;
    this.northing = northing;
    this.values = values;
  }

  /**
   * Samples a function.
   * @param {number[]} easting
   * @param {number[]} northing
   * @param {(east: number, north: number) => number} value
   */
  static of(easting, northing, value) {
    return new Grid(easting, northing, northing.flatMap((y) => easting.map((x) => value(x, y))));
  }

  /**
   * Other values on the same nodes.
   * @param {ArrayLike<number>} values
   */
  with(values) {
    return new Grid(this.easting, this.northing, values);
  }

  /**
   * Whether a place lies within the cell around some node.
   * @param {number} east
   * @param {number} north
   */
  covers(east, north) {
    const { easting: x, northing: y } = this;
    const [across, along] = [0.501 * (x[1] - x[0]), 0.501 * (y[1] - y[0])];
    const isInColumn = east >= x[0] - across && east <= x[x.length - 1] + across;
    return isInColumn && north >= y[0] - along && north <= y[y.length - 1] + along;
  }

  /**
   * The bilinear value, and beyond the grid that of its edge.
   * @param {number} east
   * @param {number} north
   */
  at(east, north) {
    const { easting: x, northing: y, values } = this;
    const i = interval(x, east);
    const j = interval(y, north);
    const u = clamp((east - x[i]) / (x[i + 1] - x[i]), 0, 1);
    const v = clamp((north - y[j]) / (y[j + 1] - y[j]), 0, 1);
    const node = j * x.length + i;
    const near = values[node] + u * (values[node + 1] - values[node]);
    const far = values[node + x.length] + u * (values[node + x.length + 1] - values[node + x.length]);
    return near + v * (far - near);
  }
}
