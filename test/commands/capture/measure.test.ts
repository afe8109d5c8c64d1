import * as fs from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { image, noise, Scratch } from "../../support/index.js";
import { doughnut, expectWithin, gaussian, moffat, photograph, resultOf, type Scene, trail } from "./scenes.js";

async function measured(scenes: Scene[], options = "") {
  const scratch = new Scratch();
  scenes.forEach((scene, index) => scratch.writeFits(`${index}.fit`, photograph({ seed: index + 1, ...scene })));
  return (await resultOf(scratch, `measure ${[...scenes.keys()].join(" ")} ${options}`)).data.frames;
}

test.each([
  ["sharp Gaussian stars", gaussian(1.5), 160],
  ["sharp stars with wings", moffat(1.5, 2.5), 160],
  ["soft stars with wings", moffat(3.5, 3), 300],
  ["small doughnuts", doughnut(16), 240],
  ["doughnuts of 60 pixels", doughnut(60), 520],
  ["trails", trail(24), 260],
])("HFR is within 5% for %s", async (_, profile, side) => {
  const usual = { profile, side, stars: 12 };
  const frames = await measured([
    { ...usual, hotPixels: side, sky: (x, y) => 900 + x + y / 2 },
    { ...usual, sensor: "raw", hotPixels: side },
    { ...usual, sensor: "rgb" },
    { profile, stars: 1, side: Math.round(40 + 3 * profile.hfr) },
  ]);
  for (const [index, frame] of frames.entries()) expectWithin(frame.hfr, profile.hfr, 0.05, `scene ${index}`);
  expect(frames[3]).toMatchObject({ stars: 1, hfrSpread: null, tilt: null });
});

test("FWHM and eccentricity tell round stars from trails, also in a crowd", async () => {
  const [crowd, winged, trailed] = await measured([
    { profile: gaussian(2), stars: 200, side: 300 },
    { profile: moffat(3, 3), stars: 8 },
    { profile: trail(12) },
  ]);
  expectWithin(crowd.hfr, 2, 0.05);
  expectWithin(crowd.fwhm, 4, 0.05);
  expectWithin(crowd.stars, 200, 0.3);
  expectWithin(winged.fwhm, 6 * Math.sqrt((2 ** (1 / 3) - 1) / (Math.SQRT2 - 1)), 0.05);
  expect(crowd.eccentricity).toBeLessThan(0.3);
  expect(trailed.eccentricity).toBeGreaterThan(0.9);
});

test("cloud, a dark and a dusty flat have a sky but no HFR", async () => {
  const dust = (x: number, y: number) => (Math.abs(Math.hypot(x - 90, y - 140) - 14) < 7 ? 0.93 : 1);
  const frames = await measured([
    { sky: (x, y) => 5000 + 900 * Math.sin(x / 17) * Math.sin(y / 23 + x / 50) },
    { sky: () => 400, hotPixels: 600 },
    { sky: (x, y) => dust(x, y) * (30_000 - ((x - 120) ** 2 + (y - 120) ** 2) / 4) },
    { sensor: "raw", sky: () => 10_000, hotPixels: 200 },
  ]);
  for (const frame of frames) expect(frame).toMatchObject({ stars: 0, hfr: null, fwhm: null, eccentricity: null });
  expectWithin(frames[1].background, 400, 0.005);
  expectWithin(frames[1].noise, 20, 0.03);
  for (const [colour, level] of [7000, 10_000, 4500].entries()) {
    expectWithin(frames[3].channels[colour].background, level, 0.005);
    expectWithin(frames[3].channels[colour].noise, Math.sqrt(level), 0.04);
  }
});

test("clipped pixels are counted at the sensor's own depth, and clipped stars are a last resort", async () => {
  const scratch = new Scratch();
  for (const top of [65535, 4095])
    scratch.writeFits(
      `${top}.fit`,
      image((x, y) => (x < 6 ? top : 900 + noise(5)(x, y, 0))),
    );
  scratch.writeFits("empty.fit", image(0));
  scratch.writeFits("dot.fit", image(7, { width: 1, height: 1 }));
  scratch.writeFits("some.fit", photograph({ profile: gaussian(2), peak: 300_000 }));
  scratch.writeFits("all.fit", photograph({ profile: gaussian(2), peak: 3_000_000 }));
  const { data, warnings } = await resultOf(scratch, "measure 65535 4095 empty dot some all");
  expect(data.frames).toMatchObject([
    { clipped: 0.25 },
    { clipped: 0.25 },
    { clipped: 0, background: null, hfr: null },
    { hfr: null },
    { saturated: false, hfr: expect.closeTo(2, 1) },
    { saturated: true },
  ]);
  expect(warnings).toEqual([expect.stringContaining("all.fit are clipped")]);
});

test("tilt and regions count from the top left", async () => {
  // The last stored rows are the top.
  const profile = (x: number, y: number) => gaussian(x > 150 && y > 150 ? 2.6 : 2);
  const scene: Scene = { profile, side: 300, stars: 70, sensor: "raw" };
  const [whole] = await measured([scene]);
  expectWithin(whole.quarters.topRight, 2.6, 0.05);
  expectWithin(whole.tilt, 0.6, 0.25);
  const [corner] = await measured([scene], "-region=151,0,149,149");
  expectWithin(corner.hfr, 2.6, 0.05);
  expectWithin(corner.channels[0].background, 630, 0.03);
});

test("tables and thumbnails are written, and the loaded image stays", async () => {
  const scratch = new Scratch();
  scratch.writeFits("kept.fit", image(77));
  scratch.writeSequence("f_", [photograph({ profile: gaussian(2), sensor: "raw" }), photograph({}), photograph({})]);
  await scratch.script(
    "load kept",
    "measure f_00001 -thumbnail=one.png -size=60 -out=one.json",
    "unselect f_ 2 2",
    "seqmeasure f_ -thumbnail -out=all.csv",
    "save after",
  );
  expect(scratch.readFits("after.fit").adu[0]).toBeCloseTo(77);
  expect(PNG.sync.read(fs.readFileSync(scratch.path("one.png")))).toMatchObject({ width: 60, height: 60 });
  expect(JSON.parse(scratch.read("one.json"))).toMatchObject({ version: 1, frames: [{ hfr: expect.closeTo(2, 1) }] });
  expect(scratch.list().filter((name) => name.endsWith(".jpg"))).toEqual(["f_00001_thumb.jpg", "f_00003_thumb.jpg"]);
  const [heading, first, third] = scratch
    .read("all.csv")
    .split("\n")
    .map((line) => line.split(","));
  const column = heading!.indexOf("hfr");
  expect([Number(first![column]), third![0], third![column]]).toEqual([expect.closeTo(2, 1), "3", ""]);

  expect(await scratch.failure("measure kept -out=a.txt")).toContain("must be a .csv or .json file");
  expect(await scratch.failure("measure kept -region=20,0,9,9")).toContain("reaches beyond the image");
  expect(await scratch.failure("measure kept kept -thumbnail=a.png")).toContain("is for one frame");
});

test("findstar tells trailed stars from cloud", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("f_", [photograph({ profile: trail(14) }), photograph({})]);
  const warning = /Warning: f_00001.fit has \d+ star\(s\) that are trailed/;
  expect(await scratch.script("load f_00001", "findstar")).toMatch(warning);
  expect(await scratch.script("seqfindstar f_")).toMatch(warning);
  expect(await scratch.script("load f_00002", "findstar")).not.toContain("Warning");
});
