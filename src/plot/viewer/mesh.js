// Tensor meshes and octrees, behind the same questions.
// A cell's bounds are west, east, south, north, bottom, top, and its faces are numbered likewise.

import { interval } from "./grid.js";

/** @import { Triple } from "./payload.js" */
/** @typedef {TensorMesh | Octree} Mesh */

export class TensorMesh {
  /** @param {number[][]} edges */
  constructor(edges) {
    this.edges = edges.map((along) => Float64Array.from(along));
    this.shape = edges.map((along) => along.length - 1);
    this.strides = [1, this.shape[0], this.shape[0] * this.shape[1]];
    this.count = this.strides[2] * this.shape[2];
    /** The last cell found, along each axis. The next pixel is mostly in it too. */
    this.last = new Int32Array(3);
  }

  /**
   * @param {number} axis
   * @param {number} at
   */
  place(axis, at) {
    const edges = this.edges[axis];
    const last = this.last[axis];
    if (edges[last] <= at && at < edges[last + 1]) return last;
    if (!(at >= edges[0] && at <= edges[edges.length - 1])) return -1;
    return (this.last[axis] = interval(edges, at));
  }

  /**
   * The cell around a point, or −1.
   * @param {number} east
   * @param {number} north
   * @param {number} up
   */
  locate(east, north, up) {
    const i = this.place(0, east);
    const j = this.place(1, north);
    const k = this.place(2, up);
    return (i | j | k) < 0 ? -1 : i + j * this.strides[1] + k * this.strides[2];
  }

  /**
   * @param {number} cell
   * @param {Float64Array} bounds Receives the result.
   */
  bounds(cell, bounds) {
    for (let axis = 0, rest = cell; axis < 3; axis++) {
      const at = rest % this.shape[axis];
      rest = ((rest - at) / this.shape[axis]) | 0;
      bounds[2 * axis] = this.edges[axis][at];
      bounds[2 * axis + 1] = this.edges[axis][at + 1];
    }
  }

  /**
   * The cell beyond a face, or −1.
   * @param {number} cell
   * @param {number} face
   * @param {Float64Array} bounds The cell's.
   */
  neighbour(cell, face, bounds) {
    const axis = face >> 1;
    if (bounds[face] === this.edges[axis][face & 1 ? this.shape[axis] : 0]) return -1;
    return face & 1 ? cell + this.strides[axis] : cell - this.strides[axis];
  }

  /** Whether a neighbour hides the whole of a cell's face. */
  hides() {
    return true;
  }

  /** The rising heights at which any cell begins or ends. */
  planes() {
    return [...this.edges[2]];
  }
}

export class Octree {
  /**
   * @param {{corner: Triple, sides: Triple, shape: Triple}} lattice
   * @param {Float32Array[]} cubes Each cell's corner along each axis, then its size, in base cells.
   */
  constructor({ corner, sides, shape }, cubes) {
    this.corner = corner;
    this.sides = sides;
    this.shape = shape;
    this.cubes = cubes.map((column) => new Int32Array(column));
    this.count = cubes[0].length;
    this.rootSize = 2 ** Math.max(1, Math.ceil(Math.log2(Math.max(...shape))));
    /** Eight slots a node: a child's first slot, the complement of a cell, or 0 for nothing. */
    this.slots = new Int32Array(2 * this.count + 64);
    this.used = 8;
    for (let cell = 0; cell < this.count; cell++) this.insert(cell, 0, 0, 0, 0, this.rootSize);
  }

  /**
   * Enters a cell under the node at a corner. It need not line up with the nodes.
   * @param {number} cell
   * @param {number} node
   * @param {number} i
   * @param {number} j
   * @param {number} k
   * @param {number} nodeSize
   */
  insert(cell, node, i, j, k, nodeSize) {
    const half = nodeSize / 2;
    const size = this.cubes[3][cell];
    for (let child = 0; child < 8; child++) {
      const x = i + (child & 1 ? half : 0) - this.cubes[0][cell];
      if (x >= size || x <= -half) continue;
      const y = j + (child & 2 ? half : 0) - this.cubes[1][cell];
      if (y >= size || y <= -half) continue;
      const z = k + (child & 4 ? half : 0) - this.cubes[2][cell];
      if (z >= size || z <= -half || this.slots[node + child] < 0) continue;
      if (Math.min(x, y, z) >= 0 && Math.max(x, y, z) + half <= size) {
        this.slots[node + child] = ~cell;
      } else {
        const next = this.slots[node + child] || this.addNode();
        this.slots[node + child] = next;
        const { cubes } = this;
        this.insert(cell, next, x + cubes[0][cell], y + cubes[1][cell], z + cubes[2][cell], half);
      }
    }
  }

  addNode() {
    if (this.used + 8 > this.slots.length) {
      const more = new Int32Array(2 * this.slots.length);
      more.set(this.slots);
      this.slots = more;
    }
    return (this.used += 8) - 8;
  }

  /**
   * The cell that holds a base cell, or −1.
   * @param {number} i
   * @param {number} j
   * @param {number} k
   */
  holder(i, j, k) {
    const { shape } = this;
    if (!(Math.min(i, j, k) >= 0 && i < shape[0] && j < shape[1] && k < shape[2])) return -1;
    let slot = 0;
    for (let half = this.rootSize / 2; ; half >>= 1) {
      slot = this.slots[slot + (i & half ? 1 : 0) + (j & half ? 2 : 0) + (k & half ? 4 : 0)];
      if (slot <= 0) return ~slot;
    }
  }

  /**
   * @param {number} east
   * @param {number} north
   * @param {number} up
   */
  locate(east, north, up) {
    const { corner, sides } = this;
    const i = Math.floor((east - corner[0]) / sides[0]);
    const j = Math.floor((north - corner[1]) / sides[1]);
    return this.holder(i, j, Math.floor((up - corner[2]) / sides[2]));
  }

  /**
   * @param {number} cell
   * @param {Float64Array} bounds
   */
  bounds(cell, bounds) {
    for (let axis = 0; axis < 3; axis++) {
      const start = this.cubes[axis][cell];
      const end = Math.min(start + this.cubes[3][cell], this.shape[axis]);
      bounds[2 * axis] = this.corner[axis] + start * this.sides[axis];
      bounds[2 * axis + 1] = this.corner[axis] + end * this.sides[axis];
    }
  }

  /**
   * One of the cells beyond a face. Smaller ones that it misses find this cell from their side.
   * @param {number} cell
   * @param {number} face
   */
  neighbour(cell, face) {
    const { cubes } = this;
    const [axis, step] = [face >> 1, face & 1 ? cubes[3][cell] : -1];
    const i = cubes[0][cell] + (axis === 0 ? step : 0);
    const j = cubes[1][cell] + (axis === 1 ? step : 0);
    return this.holder(i, j, cubes[2][cell] + (axis === 2 ? step : 0));
  }

  /**
   * @param {number} neighbour
   * @param {number} cell
   */
  hides(neighbour, cell) {
    return this.cubes[3][neighbour] >= this.cubes[3][cell];
  }

  planes() {
    const levels = [...new Set(this.cubes[2]).add(this.shape[2])].sort((a, b) => a - b);
    return levels.map((level) => this.corner[2] + level * this.sides[2]);
  }
}
