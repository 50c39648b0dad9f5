// The viewer in a real browser: its controls are moved, and what it shows is compared with the model.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { before, test } from "node:test";

import { assertNear, colours, drag, hover, numbersIn, path, prismgrav, read, readout } from "./browser.js";
import { rowsOf, settle, sharesOf, sizesIn, type, withPage, write } from "./browser.js";
import { DENSE, LIGHT, SOUTH, WEST, cellAround, groundAt, octreeScene, sizeBeyond } from "./scenes.js";
import { stations, tensorScene, writeValues } from "./scenes.js";

const MARKUP = "<img src=x onerror=alert(1)></script><b>";
const PROPERTIES = {
  sensitivity: ({ centre }) => 50 / (1050 - centre[2]),
  rock_unit: ({ density }) => (density < -100 ? 1 : density < 100 ? 2 : 3),
  median: ({ density }) => (0.8 * density) / 1000,
  p10: ({ density, centre }) => (density - 0.01 * (1000 - centre[2])) / 1000,
  p90: ({ density, centre }) => (density + 0.02 * (1000 - centre[2])) / 1000,
  chance: ({ density }) => Math.min(1, Math.abs(density) / 200),
};
let tensor, octree, data;

before(() => {
  [tensor, octree] = [tensorScene(), octreeScene()];
  write("stations.csv", ["easting,northing,upward", ...stations()]);
  const exact = rowsOf(prismgrav("forward --mesh tensor.msh --model tensor.den --stations stations.csv"));
  data = exact.map((row, at) => ({ ...row, observed: row.g_z + (at % 2 ? 0.05 : -0.05), name: `S${at}${MARKUP}` }));
  const lines = data.map((row) => [row.easting, row.northing, row.upward, row.observed, 0.05, row.name]);
  write("data.csv", ["easting,northing,upward,g_z,uncertainty,name", ...lines]);
  for (const [name, value] of Object.entries(PROPERTIES)) writeValues(`${name}.den`, tensor, value);
  const properties = Object.keys(PROPERTIES).map((name) => `--property ${name}=${name}.den`);
  const line = `view --mesh tensor.msh --model tensor.den --data data.csv --out tensor.html ${properties.join(" ")}`;
  prismgrav(line, "--property", "</script><b>&=chance.den");
  const hole = [600, 450, 300].map((up) => [LIGHT[0] + 1800, LIGHT[1], up, 240]);
  write("samples.csv", ["easting,northing,upward,density", ...hole]);
  prismgrav("view --mesh octree.msh --model octree.den --out octree.html");
  prismgrav("view --mesh octree.msh --model octree.den --samples samples.csv --out holes.html");
});

/** Points at a spread of places in a view, and compares each readout with the model's cell. */
async function compareReadouts(page, view, cells, value = (cell) => cell.density, tolerance = 6e-4, count = 6) {
  const seen = [];
  for (let at = 0; at < count; at++) {
    const shares = [0.37 + 0.25 * ((at * 0.618) % 1), (view === "plan" ? 0.2 : 0.56) + (0.24 * at) / count];
    const { position, values, rest, text } = await hover(page, view, shares);
    const cell = position.length >= 3 && cellAround(cells, position);
    if (!cell) continue;
    if (Number.isNaN(cell.density)) assert.equal(rest, "Air", text);
    else assertNear(values[0], value(cell), tolerance * Math.abs(value(cell)));
    seen.push(position);
  }
  assert.ok(seen.length >= count / 2, `only ${seen.length} places were in the ${view}`);
  return seen;
}

async function sectionEnds(page) {
  await settle(page);
  return page.locator("#ends input").evaluateAll((boxes) => boxes.map((box) => box.valueAsNumber));
}

async function compareTotals(page, cells, threshold) {
  const totals = await sizesIn(page, "totals");
  [1, -1].forEach((sign, row) => sizeBeyond(cells, sign, threshold).forEach((size, at) => assertNear(totals[row][at], size)));
}

test("the first view shows the broad body, not the spike", () =>
  withPage("tensor.html", async (page) => {
    const [, north, , other] = await sectionEnds(page);
    assert.equal(north, other);
    assertNear(north, LIGHT[1], 200);
    assertNear(numbersIn(await page.locator("#level-text").textContent())[0], LIGHT[2], 200);
    assertNear(Number(await page.locator("#limit-high").inputValue()), 240, 80);
    const [red, , blue] = (await colours(page, "plan", await sharesOf(page, LIGHT))).at;
    assert.ok(red < 60 && blue > red + 60, "the light body is deep blue");
    const headings = await page.locator("h2").allTextContents();
    assert.match(headings[0], /can be trusted/);
    assert.equal(headings.at(-1), "Settings");
    assert.match(await page.locator("#verdict").textContent(), /χ²\/N = 1\.00.*What to try next/s);
  }));

for (const [name, cells] of [["tensor", () => tensor], ["octree", () => octree]]) {
  test(`${name}: the slice, a dragged section and the bodies agree with the model`, () =>
    withPage(`${name}.html`, async (page) => {
      const levels = [];
      for (const step of ["2", "9"]) {
        await page.locator("#level").fill(step);
        await settle(page);
        levels.push((await compareReadouts(page, "plan", cells()))[0][2]);
      }
      assert.equal(levels[0] - levels[1], 700);

      const [from, to] = [[LIGHT[0] - 1000, LIGHT[1] + 900], [DENSE[0] + 500, DENSE[1] - 450]];
      const before = await colours(page, "section");
      await drag(page, name === "tensor" ? "data" : "plan", await sharesOf(page, from), await sharesOf(page, to));
      const ends = await sectionEnds(page);
      [...from, ...to].forEach((at, index) => assertNear(ends[index], at, 120));
      for (const [east, north] of await compareReadouts(page, "section", cells())) {
        assertNear(north, ends[1] + ((east - ends[0]) * (ends[3] - ends[1])) / (ends[2] - ends[0]), 3);
      }
      assert.ok((await colours(page, "section")).red > before.red + 200, "the section now cuts the dense body");

      await type(page, "threshold-value", 83.5);
      await compareTotals(page, cells(), 83.5);
      const [largest, second] = await sizesIn(page, "largest");
      sizeBeyond(cells(), -1, 83.5).forEach((size, at) => assertNear(largest[at], size));
      const isSpike = ({ density }) => density === 3000;
      const dense = sizeBeyond(cells().filter((cell) => !isSpike(cell)), 1, 83.5);
      dense.forEach((size, at) => assertNear(second[at], size));
      await page.locator("#show-ground").uncheck();
      await type(page, "limit-high", 100);
      const wide = await colours(page, "solid");
      await page.locator("#threshold").fill("170");
      const narrow = await colours(page, "solid");
      await compareTotals(page, cells(), 170);
      assert.ok(narrow.blue > 100 && narrow.red > 20 && narrow.blue < 0.8 * wide.blue, JSON.stringify([wide, narrow]));
      await page.locator("#sign").selectOption("1");
      assert.equal((await colours(page, "solid")).blue, 0);
    }));
}

test("each layer shows its own values, and the deep is faded", () =>
  withPage("tensor.html", async (page) => {
    for (const [label, value, tolerance] of [
      ["Relative sensitivity", PROPERTIES.sensitivity, 0.05],
      ["Chance", PROPERTIES.chance, 0.05],
      ["Ensemble's 10–90% range", ({ centre }) => 0.03 * (1000 - centre[2]), 1e-3],
      ["Ensemble's median", ({ density }) => 0.8 * density, 6e-4],
    ]) {
      await page.locator("#layer").selectOption({ label });
      await compareReadouts(page, "plan", tensor, value, tolerance, 4);
    }
    await type(page, "threshold-value", 100);
    await compareTotals(page, tensor.map((cell) => ({ ...cell, density: 0.8 * cell.density })), 100);
    await page.locator("#layer").selectOption({ label: "Rock unit" });
    assert.deepEqual(await page.locator("#categories > span").allTextContents(), ["Unit 1", "Unit 2", "Unit 3"]);
    const body = await sharesOf(page, LIGHT);
    assert.equal((await hover(page, "plan", body)).rest, "Rock unit: Unit 1");

    // The stations span 4 km, so the data see to a depth of about 1 km.
    await page.locator("#level").fill("14");
    const faded = await colours(page, "plan", body);
    assert.match((await hover(page, "plan", body)).rest, /beyond the depth of investigation/);
    await page.locator("#fade").uncheck();
    assert.ok(faded.at[2] > (await colours(page, "plan", body)).at[2] + 25, "its colour was greyer");

    await page.locator("#drape").check();
    await settle(page);
    const [west, east] = [await hover(page, "plan", [0.35, 0.5]), await hover(page, "plan", [0.65, 0.5])];
    assertNear(east.position[2] - west.position[2], groundAt(east.position[0]) - groundAt(west.position[0]), 100);
    assert.ok(east.position[2] > west.position[2]);
  }));

test("the map and the profile give each station's data, and names stay text", () =>
  withPage("tensor.html", async (page) => {
    const compare = ({ text, rest }) => {
      const station = data.find(({ name }) => text.startsWith(`${name}: `));
      const [observed, predicted, residual] = numbersIn(rest);
      assertNear(observed, station.observed);
      assertNear(predicted, station.g_z);
      assertNear(residual, (station.observed - station.g_z) / 0.05, 0.05);
      return station;
    };
    await page.locator("#datum").selectOption("Residual");
    const shares = await sharesOf(page, [data[41].easting, data[41].northing]);
    assert.equal(compare(await hover(page, "data", shares)), data[41]);
    const [red, , blue] = (await colours(page, "data", shares)).at;
    assert.ok(red > blue + 50, "a positive residual is red");
    const [, north] = await sectionEnds(page);
    assertNear(compare(await hover(page, "section", [0.5, 0.15])).northing, north, 181);
    assert.equal(await page.locator("#layer option").last().textContent(), "</script><b>&");
    assert.equal(await page.locator("img:not(figure img), b:not(label b)").count(), 0);
  }));

test("everything works by keyboard, and the 3-D view by mouse too", () =>
  withPage("tensor.html", async (page) => {
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
      await settle(page);
    };
    await page.locator("#level").focus();
    const level = async () => numbersIn(await page.locator("#level-text").textContent())[0];
    const first = await level();
    await press("ArrowRight");
    assert.equal(await level(), first - 100);
    await press("Tab", "Tab", "Shift+ArrowLeft", "ArrowUp", "a");
    const a = await readout(page, "plan");
    await press("Shift+ArrowRight", "Shift+ArrowRight", "Shift+ArrowDown", "b");
    const b = await readout(page, "plan");
    assertNear(b.values[0], cellAround(tensor, b.position).density);
    assert.deepEqual(await sectionEnds(page), [...a.position.slice(0, 2), ...b.position.slice(0, 2)]);
    await press("Tab", "Tab", "Tab", "Shift+ArrowDown", "Enter");
    assert.equal(await level(), (await readout(page, "section")).position[2]);

    await page.locator("#solid .stage").focus();
    const start = await colours(page, "solid");
    await press("ArrowLeft");
    assert.notEqual((await colours(page, "solid")).sum, start.sum);
    await press("Home", "+");
    assertNear((await colours(page, "solid")).blue / start.blue, 1.25 ** 2, 0.15);
    await press("Home");
    await drag(page, "solid", [0.5, 0.5], [0.6, 0.6]);
    const turned = await colours(page, "solid");
    assert.notEqual(turned.sum, start.sum);
    await page.mouse.wheel(0, 200);
    await settle(page);
    assert.ok((await colours(page, "solid")).blue < 0.7 * turned.blue);
    let last = (await colours(page, "solid")).sum;
    for (const id of ["show-ground", "show-stations", "show-section", "padding"]) {
      await page.locator(`#${id}`).click();
      const { sum } = await colours(page, "solid");
      assert.notEqual(sum, last, id);
      last = sum;
    }
    await type(page, "limit-high", 0);
    assert.ok(Number(await page.locator("#limit-high").inputValue()) > 100, "an empty range is put back");
  }));

test("a drillhole's dense samples show in each view, where the model has none", () =>
  withPage("holes.html", async (page) => {
    const [red, , blue] = (await colours(page, "plan", await sharesOf(page, [LIGHT[0] + 1800, LIGHT[1]]))).at;
    assert.ok(red > blue + 50);
    const near = await colours(page, "section");
    await type(page, "a-north", LIGHT[1] + 2000);
    assert.ok((await colours(page, "section")).red < near.red - 20, "the section has left the hole");
    await page.locator("#sign").selectOption("-1");
    await page.locator("#show-ground").uncheck();
    assert.ok((await colours(page, "solid")).red > 20);
    await page.locator("#show-holes").uncheck();
    assert.equal((await colours(page, "solid")).red, 0);
  }));

async function countPictures(page) {
  const boxes = await Promise.all((await page.locator("figure img").all()).map((image) => image.boundingBox()));
  return boxes.filter((box) => box.height > 200).length;
}

test("without scripts, the fixed pictures remain", () =>
  withPage(
    "tensor.html",
    async (page) => {
      assert.ok(!(await page.locator("#viewer").isVisible()));
      assert.equal(await countPictures(page), 8);
    },
    { javaScriptEnabled: false, waits: false },
  ));

test("without WebGL, all else works, and the page prints", () =>
  withPage(
    "octree.html",
    async (page) => {
      assert.match((await readout(page, "solid")).text, /no WebGL/);
      await type(page, "threshold-value", 120);
      await compareTotals(page, octree, 120);
      await compareReadouts(page, "plan", octree);
      assert.equal(await countPictures(page), 2);
      const pages = (await page.pdf()).toString("latin1").match(/\/Type \/Page\b/g).length;
      assert.ok(pages >= 2 && pages <= 4, `${pages} pages`);
    },
    { flags: ["--disable-3d-apis"] },
  ));

test("it works in a notebook's frame", () => {
  const escaped = read("octree.html").replaceAll("&", "&amp;").replaceAll('"', "&quot;");
  const frame = `<iframe sandbox="allow-scripts" width="700" height="1400" srcdoc="${escaped}"></iframe>`;
  write("notebook.html", [`<!DOCTYPE html><meta charset="utf-8">${frame}`]);
  return withPage(
    "notebook.html",
    async (page) => {
      const inner = page.frameLocator("iframe");
      await inner.locator("#plan .stage").hover({ position: { x: 300, y: 150 } });
      const { position, values } = await readout(inner, "plan");
      assertNear(values[0], cellAround(octree, position).density);
    },
    { waits: false },
  );
});

test("an inversion's report shows the model that it wrote", () => {
  prismgrav("invert --data data.csv --mesh tensor.msh --active tensor.den --out run");
  const found = read("run/model.den").trim().split("\n").map(Number);
  const cells = tensor.map((cell, at) => ({ ...cell, density: found[at] === -100 ? NaN : 1000 * found[at] }));
  return withPage("run/report.html", async (page) => {
    await compareReadouts(page, "section", cells);
    await type(page, "threshold-value", 20);
    await compareTotals(page, cells, 20);
    assert.ok((await page.locator("#layer option").allTextContents()).includes("Relative sensitivity"));
    assert.equal((await page.locator("h2").allTextContents()).at(-1), "Settings");
  });
});

test("an interface shows as a map, a section and a surface, with its wells", () => {
  const height = (east, north) => -200 - 1500 * Math.exp(-((Math.hypot(east - DENSE[0], north - LIGHT[1]) / 1200) ** 2));
  const nodes = Array.from({ length: 161 * 121 }, (_, at) => [WEST + 50 * (at % 161), SOUTH + 50 * Math.floor(at / 161)]);
  write("basin.csv", ["easting,northing,upward", ...nodes.map((node) => [...node, height(...node)])]);
  const well = [WEST + 4000, SOUTH + 3000];
  write("wells.csv", ["easting,northing,upward,name", [...well, height(...well) - 35, MARKUP]]);
  const others = { p10: (up) => 1.1 * up, p90: (up) => 0.8 * up, reference: () => -200 };
  for (const [name, from] of Object.entries(others)) {
    write(`${name}.csv`, ["easting,northing,upward", ...nodes.map((node) => [...node, from(height(...node))])]);
  }
  const properties = Object.keys(others).map((name) => `--property ${name}=${name}.csv`);
  prismgrav(`view --interface basin.csv --wells wells.csv --out basin.html ${properties.join(" ")}`);
  return withPage("basin.html", async (page) => {
    assertNear((await sectionEnds(page))[1], LIGHT[1], 100);
    for (const [view, shares] of [["plan", [0.42, 0.3]], ["plan", [0.6, 0.6]], ["section", [0.6, 0.5]]]) {
      const { position, values } = await hover(page, view, shares);
      assertNear(values[0], -height(...position), 3);
    }
    assert.equal((await hover(page, "plan", await sharesOf(page, well))).rest, `Well ${MARKUP}: the interface is 35.0 m above it`);
    const cells = await page.locator(".listing td").allTextContents();
    assert.deepEqual([cells[0], cells[4]], [MARKUP, "35.0"]);
    assert.ok((await colours(page, "solid")).blue > 300, "the basin's flanks are drawn");
    for (const [label, from] of [["Height above the reference", (up) => up + 200], ["Ensemble's 10–90% range", (up) => -0.3 * up]]) {
      await page.locator("#layer").selectOption({ label });
      const { position, values } = await hover(page, "plan", [0.55, 0.4]);
      assertNear(values[0], from(height(...position)), 3);
    }
  });
});

test("a profile's interface, one row of nodes, shows along its length", () => {
  const heights = Array.from({ length: 41 }, (_, at) => -100 - 20 * Math.min(at, 40 - at));
  write("profile.asc", ["ncols 41", "nrows 1", "xllcenter 500000", "yllcenter 4000000", "cellsize 100", heights.join(" ")]);
  prismgrav("view --interface profile.asc --out profile.html");
  return withPage("profile.html", async (page) => {
    const { position, values } = await hover(page, "section", [0.3, 0.48]);
    assertNear(values[0], 100 + 0.2 * (position[0] - 500000), 0.5);
  });
});

test("a lone cell of air, or of no contrast, gives a page that works", async () => {
  write("cell.msh", ["1 1 1", "0 0 0", "1", "1", "1"]);
  write("lone.csv", ["easting,northing,upward,g_z", "0.5,0.5,1,0.1"]);
  for (const [value, shown] of [[-100, "Air"], [0, "Density contrast: 0 kg/m³"]]) {
    write("cell.den", [value]);
    prismgrav("view --mesh cell.msh --model cell.den --data lone.csv --out cell.html");
    await withPage("cell.html", async (page) => {
      assert.equal((await hover(page, "plan", [0.5, 0.5])).rest, shown);
      assert.deepEqual(await sizesIn(page, "totals"), [[0, 0], [0, 0]]);
    });
  }
});

test("a mesh that is too large is merged, says so, and keeps its true totals", () => {
  // A chequerboard of 100 and 300 kg/m³ in the west half, whose merged cells all hold 200.
  const [east, north, up] = [200, 160, 100];
  const column = (parity) => Array.from({ length: up }, (_, k) => ((k + parity) % 2 ? 0.1 : 0.3)).join("\n");
  const columns = [column(0), column(1), Array(up).fill(0).join("\n")];
  const lines = Array.from({ length: east * north }, (_, at) => columns[at % east < 100 ? (at + Math.floor(at / east)) % 2 : 2]);
  write("large.msh", [`${east} ${north} ${up}`, "0 0 0", `${east}*10`, `${north}*10`, `${up}*5`]);
  write("large.den", lines);
  prismgrav("view --mesh large.msh --model large.den --out large.html");
  assert.ok(statSync(path("large.html")).size < 25e6);
  return withPage("large.html", async (page) => {
    assert.match(await page.locator(".coarsened").textContent(), /3,200,000 cells into 1,600,000: 1 × 1 × 2 along/);
    assert.equal((await hover(page, "plan", await sharesOf(page, [500, 700]))).values[0], 200);
    await type(page, "threshold-value", 250);
    assert.deepEqual(await sizesIn(page, "totals"), [[4e8, 1.2e11], [0, 0]]);
  });
});
