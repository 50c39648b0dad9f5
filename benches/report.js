// The size of the viewer's page for a large model, and the time to write it and to open it.
// Usage: PRISMGRAV=target/release/prismgrav node benches/report.js     (after tests/viewer/check)

import { statSync } from "node:fs";
import { test } from "node:test";

import { path, prismgrav, settle, withPage, write } from "../tests/viewer/browser.js";

/** @param {() => unknown} work */
async function seconds(work) {
  const start = performance.now();
  await work();
  return `${((performance.now() - start) / 1000).toFixed(2)} s`;
}

/**
 * Smooth bodies in g/cm³, with a grain that leaves the last digits nothing to compress.
 * @param {number} x From 0 to 1, as are the others.
 * @param {number} y
 * @param {number} z
 */
function density(x, y, z) {
  const bodies = 0.3 * Math.sin(9 * x) ** 3 * Math.sin(7 * y) ** 3 * Math.sin(3 * z) ** 2;
  return bodies * (1 + 0.01 * Math.sin(1e5 * (x + 3 * y + 7 * z)));
}

for (const [side, up] of [[128, 64], [256, 160]]) {
  test(`${side * side * up} cells`, async (context) => {
    write("mesh.msh", [`${side} ${side} ${up}`, "0 0 0", `${side}*50`, `${side}*50`, `${up}*20`]);
    const column = (/** @type {unknown} */ _, /** @type {number} */ at) =>
      Array.from({ length: up }, (_, k) => density((at % side) / side, at / side / side, k / up).toFixed(8)).join("\n");
    write("model.den", Array.from({ length: side * side }, column));
    for (const out of ["page.html", "model.nc", "blocks.csv"]) {
      const line = `view --mesh mesh.msh --model model.den --property sensitivity=model.den --out ${out}`;
      const time = await seconds(() => prismgrav(line));
      context.diagnostic(`${out}: ${time} with the reading, ${(statSync(path(out)).size / 1e6).toFixed(1)} MB`);
    }
    await withPage("page.html", async (page) => {
      await settle(page);
      context.diagnostic(`opens in ${((await page.evaluate(() => performance.now())) / 1000).toFixed(2)} s`);
      for (const [slider, value] of [["level", "20"], ["threshold", "100"]]) {
        const move = () => page.locator(`#${slider}`).fill(value).then(() => settle(page));
        context.diagnostic(`${slider}: ${await seconds(move)}`);
      }
    });
  });
}
