// Small models, written in UBC-GIF's formats, with the truth to compare the page with.

import { write } from "./browser.js";

export const [WEST, SOUTH, TOP] = [360000, 6000000, 1000];
export const LIGHT = [WEST + 2600, SOUTH + 3400, 100];
export const DENSE = [WEST + 4600, SOUTH + 1600, 300];
export const SPIKE = [WEST + 1300, SOUTH + 1100, 650];

export const groundAt = (east) => 700 + 0.04 * (east - WEST);

/** A broad light body, a smaller dense one and a spike, on a ripple that sets each cell apart. */
export function densityAt(at) {
  const apart = (from) => Math.hypot(...at.map((part, axis) => part - from[axis]));
  if (at[2] > groundAt(at[0])) return NaN;
  if (apart(SPIKE) < 90) return 3000;
  const ripple = 7 * Math.sin(0.013 * at[0] + 0.029 * at[1] + 0.041 * at[2]);
  return ripple - 300 * Math.exp(-((apart(LIGHT) / 800) ** 2)) + 250 * Math.exp(-((apart(DENSE) / 400) ** 2));
}

function cell(low, sides) {
  const centre = low.map((at, axis) => at + sides[axis] / 2);
  return { low, sides, centre, volume: sides[0] * sides[1] * sides[2], density: densityAt(centre) };
}

/** `value` gives a cell's number as the file holds it. */
export function writeValues(name, cells, value) {
  write(name, cells.map((each) => (Number.isNaN(each.density) ? -100 : value(each))));
}

/** A padded tensor mesh. The cells come in the file's order: down, then east, then north. */
export function tensorScene() {
  const across = [400, ...Array(26).fill(200), 400];
  const [down, cells] = [[...Array(14).fill(100), 200, 400, 800], []];
  const starts = (widths) => widths.map((_, at) => widths.slice(0, at).reduce((sum, width) => sum + width, 0));
  starts(across).forEach((y, j) =>
    starts(across).forEach((x, i) =>
      starts(down).forEach((z, k) => cells.push(cell([WEST + x, SOUTH + y, TOP - z - down[k]], [across[i], across[j], down[k]]))),
    ),
  );
  write("tensor.msh", ["28 28 17", `${WEST} ${SOUTH} ${TOP}`, across.join(" "), across.join(" "), down.join(" ")]);
  writeValues("tensor.den", cells, ({ density }) => density / 1000);
  return cells;
}

/** An octree of 64 × 64 × 32 base cells, refined toward the two bodies and the ground. */
export function octreeScene() {
  const [side, cells, lines] = [100, [], []];
  const split = (corner, size) => {
    const low = [WEST + side * corner[0], SOUTH + side * corner[1], TOP - side * (corner[2] + size)];
    const whole = cell(low, [1, 1, 1].fill(side * size));
    const gap = Math.min(...[LIGHT, DENSE].map((body) => Math.hypot(...body.map((at, axis) => at - whole.centre[axis]))));
    if (size === 1 || (gap > 3.2 * side * size && (corner[2] > 0 || size <= 2))) {
      cells.push(whole);
      lines.push(`${corner.map((at) => at + 1).join(" ")} ${size}`);
      return;
    }
    for (let child = 0; child < 8; child++) split(corner.map((at, axis) => at + ((child >> axis) & 1) * (size / 2)), size / 2);
  };
  for (const corner of [[0, 0, 0], [32, 0, 0], [0, 32, 0], [32, 32, 0]]) split(corner, 32);
  write("octree.msh", ["64 64 32", `${WEST} ${SOUTH} ${TOP}`, `${side} ${side} ${side}`, cells.length, ...lines]);
  writeValues("octree.den", cells, ({ density }) => density / 1000);
  return cells;
}

/** The cell around a position, unless the readout's rounding leaves that in doubt. */
export function cellAround(cells, position) {
  const holds = ({ low, sides }) => low.every((at, axis) => position[axis] > at + 1 && position[axis] < at + sides[axis] - 1);
  return cells.find(holds);
}

/** The volume and mass of the cells whose density, times `sign`, is at least `threshold`. */
export function sizeBeyond(cells, sign, threshold) {
  const beyond = cells.filter(({ density }) => sign * density >= threshold);
  return [1, 0].map((isVolume) => beyond.reduce((sum, each) => sum + each.volume * (isVolume ? 1 : each.density), 0));
}

export function stations() {
  return Array.from({ length: 144 }, (_, at) => {
    const [east, north] = [WEST + 1000 + 360 * (at % 12) + 13 * (at % 5), SOUTH + 1000 + 360 * Math.floor(at / 12)];
    return [east, north, groundAt(east) + 120];
  });
}
