// The data in the page, as report/payload.rs writes them.

/**
 * @typedef {[number, number]} Pair
 * @typedef {[number, number, number]} Triple
 * @typedef {{low: Triple, high: Triple}} Space
 * @typedef {{length: number, planes: string[]}} Packed The leading bytes of singles, a plane each.
 * @typedef {{origin: Triple, offsets: Packed[]}} PackedPoints
 * @typedef {{easting: number[], northing: number[], values: Packed}} PackedGrid
 * @typedef {"density" | "sensitivity" | "fraction" | "category" | "number" | "depth" | "signed"} Kind
 *
 * @typedef {object} PackedLayer
 * @property {string} name
 * @property {string} title
 * @property {string} unit
 * @property {Kind} kind
 * @property {string[] | null} names Of the categories.
 * @property {Pair} limits
 * @property {Packed} values
 * @property {number[][] | null} totals Where cells are merged: for each step of the threshold, the
 *   true volume and mass of the dense cells, then those of the light.
 *
 * @typedef {object} PackedCells
 * @property {{edges: number[][]} | {corner: Triple, sides: Triple, shape: Triple, cubes: Packed[]}} mesh
 * @property {PackedLayer[]} layers
 * @property {Pair | null} spreadLimits
 * @property {number} threshold
 * @property {number} thresholdStep
 * @property {PackedGrid | null} investigation
 * @property {number} fadingDepth
 * @property {PackedPoints} samples
 * @property {Packed} sampleDensities
 *
 * @typedef {{name: string, position: Triple, misfit: number | null}} Well
 *
 * @typedef {object} PackedInterface
 * @property {PackedGrid} heights
 * @property {Packed[] | null} range
 * @property {Packed | null} reference
 * @property {Pair} limits
 * @property {Well[]} wells
 *
 * @typedef {object} PackedField
 * @property {string} name
 * @property {string} unit
 * @property {Pair} limits
 * @property {number} residualLimit
 * @property {Packed} observed
 * @property {Packed | null} predicted
 * @property {Packed | null} uncertainty
 * @property {number[]} outliers
 *
 * @typedef {{stations: PackedPoints, names: string[] | null, fields: PackedField[]}} PackedSurvey
 * @typedef {{sequential: Triple[], diverging: Triple[], categories: Triple[]}} Palettes
 *
 * @typedef {object} Payload
 * @property {Palettes} palettes
 * @property {Space} whole
 * @property {Space} window
 * @property {Triple} focus
 * @property {[Pair, Pair]} section
 * @property {PackedGrid | null} ground
 * @property {PackedSurvey | null} survey
 * @property {PackedCells} [cells]
 * @property {PackedInterface} [interface]
 */

/** @param {string} base64 */
async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const source = new ReadableStream({
    start(stream) {
      stream.enqueue(bytes);
      stream.close();
    },
  });
  const inflated = source.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(inflated).arrayBuffer());
}

/**
 * @param {Packed} packed
 * @returns {Promise<Float32Array>}
 */
export async function unpack(packed) {
  const bits = new Uint32Array(packed.length);
  (await Promise.all(packed.planes.map(inflate))).forEach((bytes, plane) => {
    const shift = 24 - 8 * plane;
    for (let at = 0; at < bits.length; at++) bits[at] |= bytes[at] << shift;
  });
  return new Float32Array(bits.buffer);
}

/**
 * Eastings, northings and heights.
 * @param {PackedPoints} points
 */
export async function unpackPoints({ origin, offsets }) {
  const axes = await Promise.all(offsets.map(unpack));
  return axes.map((along, axis) => new Float64Array(along).map((at) => at + origin[axis]));
}

/**
 * A number rounded as the densities were, so that a cell right at a threshold passes it.
 * @param {number} value
 */
export function asPacked(value) {
  const single = Float32Array.of(value);
  const bits = new Uint32Array(single.buffer);
  bits[0] = (bits[0] + 0x80) & ~0xff;
  return single[0];
}
