// Numbers as text, and the page's elements. Text goes in by textContent, never as markup.

/** Lengths from here up are marked in kilometres. */
export const WIDE = 10000;

/**
 * @template {HTMLElement} T
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
export function find(selector, type) {
  const element = document.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * @param {number} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  const text = Math.abs(value).toFixed(Math.min(20, Math.max(0, decimals)));
  return value < 0 && Number(text) > 0 ? `−${text}` : text;
}

/** @param {number} exponent */
function powerOfTen(exponent) {
  return `10${[...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻").join("")}`;
}

/**
 * To this many significant digits, with a power of ten only where it is shorter.
 * @param {number} value
 * @param {number} digits
 */
export function significant(value, digits = 4) {
  if (value === 0) return "0";
  if (!Number.isFinite(value)) return "none";
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e").map(Number);
  if (exponent >= -3 && exponent < 6) return fixed(value, digits - 1 - exponent);
  return `${fixed(mantissa, digits - 1)}×${powerOfTen(exponent)}`;
}

/**
 * A coordinate in metres, to a few parts in 10,000 of `span`.
 * @param {number} value
 * @param {number} span
 */
export function metres(value, span) {
  return fixed(value, 3 - Math.floor(Math.log10(span)));
}

/**
 * A short distance, with its unit.
 * @param {number} length
 */
export function distance(length) {
  return length >= 1000 ? `${significant(length / 1000, 2)} km` : `${significant(length, 2)} m`;
}

/**
 * Round values that cut a range into at most `most` steps. They are written in units of `unit`.
 * @param {number} low
 * @param {number} high
 * @param {number} most
 * @returns {{value: number, text: string}[]}
 */
export function ticks(low, high, most, unit = 1) {
  const least = (high - low) / Math.max(2, most);
  if (!(least > 0 && least < Infinity)) return [];
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((digit) => digit * power >= least) ?? 10);
  const decimals = -Math.floor(Math.log10(step / unit) + 1e-9);
  const isPlain = decimals < 6 && Math.max(-low, high) / unit < 1e8;
  const first = Math.ceil(low / step - 1e-9);
  const values = Array.from({ length: 24 }, (_, index) => (first + index) * step);
  return values
    .filter((value) => value <= high + 1e-9 * step)
    .map((value) => {
      const text = isPlain ? fixed(value / unit, decimals) : significant(value / unit, 2);
      return { value, text };
    });
}

/**
 * Whole powers of ten, or the ends of a range that holds too few.
 * @param {number} low
 * @param {number} high
 */
export function decades(low, high) {
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  if (!(last > first)) return [low, high].map((value) => ({ value, text: significant(value, 2) }));
  const step = Math.ceil((last - first) / 7);
  const count = Math.floor((last - first) / step) + 1;
  const exponents = Array.from({ length: count }, (_, index) => first + index * step);
  return exponents.map((power) => ({ value: 10 ** power, text: power ? powerOfTen(power) : "1" }));
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

/**
 * The least and the greatest of the finite values.
 * @param {ArrayLike<number>[]} lists
 * @returns {[number, number]}
 */
export function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of lists) {
    for (let at = 0; at < values.length; at++) {
      if (values[at] < low) low = values[at];
      if (values[at] > high) high = values[at];
    }
  }
  return low <= high ? [low, high] : [0, 0];
}
