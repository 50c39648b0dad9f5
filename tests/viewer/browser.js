// Running the command in a scratch folder, and opening what it wrote in Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  // WebGL on the processor.
  "--enable-unsafe-swiftshader",
];

const folder = mkdtempSync(join(tmpdir(), "prismgrav-viewer-"));
const browsers = new Map();
after(async () => {
  for (const browser of browsers.values()) await browser.close();
  rmSync(folder, { recursive: true });
});

export const path = (name) => join(folder, name);
export const read = (name) => readFileSync(path(name), "utf8");
export const write = (name, lines) => writeFileSync(path(name), `${lines.join("\n")}\n`);

/** The words of `line` are the command's arguments. */
export function prismgrav(line, ...more) {
  const run = spawnSync(process.env.PRISMGRAV, [...line.split(" "), ...more], { cwd: folder, encoding: "utf8" });
  assert.equal(run.status, 0, `${line}: ${run.error ?? run.stderr}`);
  return run.stdout;
}

/** A CSV table of numbers, as an object for each row. */
export function rowsOf(text) {
  const [header, ...rows] = text.trim().split("\n").map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(header.map((name, at) => [name, Number(row[at])])));
}

async function launch(flags) {
  const onPath = process.env.PATH.split(delimiter).map((place) => join(place, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "chromium is not on the PATH; install it, or set CHROMIUM");
  const key = flags.join();
  if (!browsers.has(key)) browsers.set(key, await chromium.launch({ executablePath, args: [...FLAGS, ...flags] }));
  return browsers.get(key);
}

/** Runs `use` on a page. A console error, a dialog or a request for anything else fails the test. */
export async function withPage(name, use, { flags = [], waits = true, ...options } = {}) {
  const context = await (await launch(flags)).newContext({ viewport: { width: 1360, height: 1500 }, offline: true, ...options });
  const [page, url, faults] = [await context.newPage(), pathToFileURL(path(name)).href, []];
  page.setDefaultTimeout(60000);
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() === url || request.url().startsWith("data:") || faults.push(request.url()));
  try {
    await page.goto(url);
    assert.deepEqual(faults, []);
    if (waits) await page.locator("#viewer-status").waitFor({ state: "detached" });
    await use(page);
  } finally {
    await context.close();
    assert.deepEqual(faults, []);
  }
}

/** Waits until the views have followed the last change. */
export const settle = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => done())));

/** The numbers in a text, with its minus signs and powers of ten understood. */
export function numbersIn(text) {
  const lower = (raised) => [...raised].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹".indexOf(digit)).join("").replace("-1", "-");
  const plain = text.replaceAll("−", "-").replace(/×10([⁰¹²³⁴-⁹⁻]+)/g, (_, raised) => `e${lower(raised)}`);
  return (plain.match(/-?\d+(\.\d+)?(e-?\d+)?/g) ?? []).map(Number);
}

/** A view's readout: the position on its first line, and the rest. */
export async function readout(page, view) {
  const text = await page.locator(`#${view} .readout`).textContent();
  const [first, rest = ""] = text.split("\n");
  return { text, rest, position: numbersIn(first.slice(first.indexOf("East"))), values: numbersIn(rest.replace(/^.*?: /, "")) };
}

/** The page's pixel at these shares of a view's width and height. */
export async function pixelIn(page, view, [across, down]) {
  const box = await page.locator(`#${view} .stage`).boundingBox();
  return [Math.round(box.x + across * box.width), Math.round(box.y + down * box.height)];
}

export async function hover(page, view, shares) {
  await page.mouse.move(...(await pixelIn(page, view, shares)));
  return readout(page, view);
}

/** Finds a place on a map from the positions that the map itself reads out. */
export async function sharesOf(page, place) {
  const known = [[0.45, 0.55], [0.55, 0.35]];
  const [a, b] = [await hover(page, "plan", known[0]), await hover(page, "plan", known[1])];
  const part = (axis) => (place[axis] - a.position[axis]) / (b.position[axis] - a.position[axis]);
  return [0, 1].map((axis) => known[0][axis] + part(axis) * (known[1][axis] - known[0][axis]));
}

export async function drag(page, view, from, to) {
  await page.mouse.move(...(await pixelIn(page, view, from)));
  await page.mouse.down();
  await page.mouse.move(...(await pixelIn(page, view, to)), { steps: 2 });
  await page.mouse.up();
  await settle(page);
}

export async function type(page, id, value) {
  await page.locator(`#${id}`).fill(String(value));
  await page.locator(`#${id}`).press("Enter");
  await settle(page);
}

/** A view's colour at a place, and how many of its pixels are clearly red, and clearly blue. */
export async function colours(page, view, shares = [0.5, 0.5]) {
  await settle(page);
  return page.locator(`#${view} canvas`).first().evaluate((canvas, [across, down]) => {
    const { width, height } = canvas;
    const copy = new OffscreenCanvas(width, height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, width, height);
    let [red, blue, sum] = [0, 0, 0];
    for (let at = 0; at < data.length; at += 4) {
      red += data[at] > data[at + 2] + 50 && data[at] > data[at + 1] + 30;
      blue += data[at + 2] > data[at] + 50;
      sum += data[at] * (at % 1009);
    }
    const at = 4 * (Math.round(down * height) * width + Math.round(across * width));
    return { at: [...data.slice(at, at + 3)], red, blue, sum };
  }, shares);
}

/** The volume in m³ and the mass in kg in each row of a table of bodies. */
export async function sizesIn(page, id) {
  const rows = await page.locator(`#${id} tr`).evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
  return rows.map(([, volume, mass]) => [numbersIn(volume)[0] * (volume.includes("km") ? 1e9 : 1), numbersIn(mass)[0]]);
}

/** Values are shown to four digits. */
export function assertNear(shown, expected, tolerance = 6e-4 * Math.abs(expected)) {
  assert.ok(Math.abs(shown - expected) <= tolerance, `${shown} is shown for ${expected}`);
}
