/** The manual's scripts, run as they are printed on planted skies. */

import * as fs from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { GAIA_PATH, gaiaFile } from "../commands/astrometry/catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, starsAround, worstError } from "../commands/astrometry/sky.js";
import { writeNight } from "../night/index.js";
import { field, readList, star } from "../commands/stars/planted.js";
import { image, Scratch } from "../support/index.js";
import { scattered } from "../support/stars.js";
import { examples, PAGES } from "./pages.js";

const scriptsOf = (page: string) => examples(`docs/${page}.md`, "ssf");

test("every script in the manual has sound commands", async () => {
  const scratch = new Scratch();
  for (const script of PAGES.flatMap((page) => examples(page, "ssf"))) {
    const { stdout } = await scratch.run(["--check", "-s", "-"], `requires 1.4.0\nload image\n${script}`);
    expect(stdout.match(/^log: (Error|Warning)(?!.*no earlier line makes).*/gm), script).toBeNull();
  }
});

test("stars", async () => {
  const [scratch, size] = [new Scratch(), { width: 800, height: 600 }];
  const others = scattered(size.width, size.height, 150).map(([x, y]) => star(x, y));
  scratch.writeFits("light_00001.fit", field([star(660, 100), ...others], size));
  expect(await scratch.script(...scriptsOf("stars"))).toMatch(/x0=660\.50px.*y0=499\.50px/s);
  expect(readList(scratch.read("stars.lst"))).toHaveLength(others.length + 1);
  expect(scratch.exists("tilt_light_00001.png")).toBe(true);
});

test("photometry", async () => {
  const [scratch, size] = [new Scratch(), { width: 650, height: 500 }];
  const others = scattered(380, size.height, 70).map(([x, y]) => star(x, y, { amplitude: 2000 + 20 * x }));
  const stars = [star(423, 286, { amplitude: 20_000 }), star(463, 182), star(512, 262), ...others];
  const frames = [0, 1, 2].map((shift) =>
    field(
      stars.map((each) => ({ ...each, x: each.x + 3 * shift })),
      size,
    ),
  );
  scratch.writeSequence("raw_", frames);
  await scratch.script(...scriptsOf("photometry"));
  const column = (name: string, separator: string) =>
    scratch
      .read(name)
      .match(/^\d.*/gm)!
      .map((line) => Number(line.split(separator)[1]));
  const twiceAsBright = (magnitude: number) => Array(3).fill(expect.closeTo(magnitude - 2.5 * Math.log10(2), 2));
  expect(column("light_curve.dat", " ")).toEqual(twiceAsBright(0));
  expect(column("target.csv", ",")).toEqual(twiceAsBright(11.25));
});

test("astrometry", async () => {
  const [scratch, stars] = [new Observatory(), starsAround(CAMERA, 0.6, 400)];
  scratch.write(GAIA_PATH, gaiaFile(stars));
  scratch.writeFits(
    "result.fit",
    photograph(CAMERA, stars, { RA: CAMERA.ra, DEC: CAMERA.dec, ...OPTICS }, [0.5, 1, 1]),
  );
  expect(await scratch.script(...scriptsOf("astrometry"))).toMatch(/^log: K1: 0\.(49|50)/m);
  expect(worstError(scratch.readFits("result_calibrated.fit"), CAMERA, stars)).toBeLessThan(0.1);
});

test("correlation", async () => {
  const scratch = new Scratch();
  for (const name of ["raman.csv", "infrared.csv"]) scratch.write(name, examples("docs/correlation.md", "csv")[0]!);
  scratch.writeSequence(
    "spectra_",
    [1, 2, 3].map((step) => image((x) => 100 + step * x, { width: 5, height: 1 })),
  );
  await scratch.script(...scriptsOf("correlation"));
  expect(["raman", "both", "order"].map((name) => scratch.readFits(`${name}_async.fit`).width)).toEqual([3, 3, 5]);
});

test("live stacking and previews", async () => {
  const scratch = new Scratch();
  writeNight(scratch.folder, { lights: 2, calibration: 1, width: 1700, height: 720 });
  fs.renameSync(scratch.path("darks/dark_0001.fit"), scratch.path("dark_stacked.fit"));
  fs.renameSync(scratch.path("flats/flat_0001.fit"), scratch.path("pp_flat_stacked.fit"));
  await scratch.script(...scriptsOf("live-stacking"), ...scriptsOf("viewer"), "load m31.jpg", "save m31");
  expect(scratch.readFits("live_stack_00001.fit").card("STACKCNT")).toBe(2);
  expect(scratch.readFits("m31.fit").width).toBe(1600);
  expect(PNG.sync.read(fs.readFileSync(scratch.path("core.png")))).toMatchObject({ width: 800, height: 800 });
});
