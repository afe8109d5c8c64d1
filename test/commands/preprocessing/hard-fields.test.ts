/** Fields that are hard to register. Each frame's stored transform is held against the truth. */

import { expect, test } from "vitest";
import { Camera, type NightOptions, planNight, transformPoint, type Truth } from "../../night/index.js";
import { Scratch } from "../../support/index.js";

const BASE = { colour: false, lights: 6, trails: 0, rotation: 4, flip: true, hotPixelsPerMegapixel: 0 };

/** The largest distance, over the frames and the stars in view, between a star's registered and true place. */
async function worstError(truth: Truth, calibration = ""): Promise<number> {
  const [scratch, camera, { width, height }] = [new Scratch(), new Camera(truth), truth.options];
  scratch.writeSequence(
    "f_",
    truth.frames.map((_, index) => camera.light(index)),
  );
  const log = await scratch.script(`calibrate f ${calibration}`, "register pp_f -noout");
  expect(log).toContain(`Total: 0 failed, ${truth.frames.length} registered.`);
  const reference = Number(/stars in reference.*_(\d+)\.fit/.exec(log)![1]) - 1;
  const matrices = [...scratch.read("pp_f_.seq").matchAll(/ H (.*)/g)].map((match) => match[1]!.split(" ").map(Number));
  const errors = truth.stars.slice(0, 20).flatMap((star) =>
    matrices.map((m, index) => {
      const [from, to] = [index, reference].map((frame) => transformPoint(truth.frames[frame]!.transform, star));
      if (!(to!.x > 0 && to!.x < width && to!.y > 0 && to!.y < height)) return 0;
      const row = (at: number) => m[at]! * from!.x + m[at + 1]! * (height - 1 - from!.y) + m[at + 2]!;
      return Math.hypot(row(0) / row(6) - to!.x, height - 1 - row(3) / row(6) - to!.y);
    }),
  );
  return Math.max(...errors);
}

function field(options: Partial<NightOptions>, count: number, flux: number): Truth {
  const truth = planNight({ ...BASE, ...options });
  const inView = truth.stars.filter(({ x, y }) => x > 60 && x < 580 && y > 60 && y < 420);
  return {
    ...truth,
    stars: inView.slice(0, count).map((star, index) => ({ ...star, flux: flux * (1 - index / (2 * count)) })),
  };
}

test.each([4, 5, 7, 9])("only %i stars", async (count) => {
  for (const seed of [1, 2, 3]) expect(await worstError(field({ seed }, count, 30_000))).toBeLessThan(0.2);
});

test.each([10, 16, 24])("faint stars %i pixels wide", async (fwhm) => {
  // Their peaks are two to four sigmas of a pixel's noise.
  expect(await worstError(field({ fwhm }, 12, 140 * fwhm ** 2))).toBeLessThan(fwhm / 6);
});

test.each([1, 1.3])("undersampled stars of %f pixels", async (fwhm) => {
  expect(await worstError(planNight({ ...BASE, fwhm }))).toBeLessThan(0.2);
});

test.each([false, true])("many more hot pixels than stars (colour: %s)", async (colour) => {
  const truth = field({ colour, flip: false, hotPixelsPerMegapixel: 5000 }, 15, 30_000);
  expect(await worstError(truth, colour ? "-debayer" : "")).toBeLessThan(0.5);
});

test.each([
  { name: "rich", options: {}, count: 100 },
  { name: "sparse", options: {}, count: 6 },
  { name: "hot", options: { colour: true, hotPixelsPerMegapixel: 5000 }, count: 15 },
])("unrelated $name fields of one camera never match", async ({ options, count }) => {
  const scratch = new Scratch();
  const { hotPixels } = field(options, count, 30_000);
  const lights = Array.from({ length: 12 }, (_, seed) =>
    new Camera({ ...field({ ...options, seed }, count, 30_000), hotPixels }).light(0),
  );
  scratch.writeSequence("f_", lights);
  expect(await scratch.failure("register f -2pass")).toContain("No frame matches the reference");
});

test("the panels of a 3 by 3 mosaic are chained through their neighbours", async () => {
  const scratch = new Scratch();
  const sky = planNight({ ...BASE, width: 1100, height: 850, lights: 1, starsPerMegapixel: 1500 });
  const corners = [0, 1, 2].flatMap((row) => [0, 1, 2].map((column) => [column * 300.25, row * 225.5] as const));
  const truth = planNight({ ...BASE, width: 400, height: 300, lights: 9 });
  corners.forEach(([x, y], index) => (truth.frames[index]!.transform = [1, 0, -x, 0, 1, -y]));
  const camera = new Camera({ ...truth, stars: sky.stars });
  scratch.writeSequence(
    "f_",
    corners.map((_, index) => camera.light(index)),
  );
  expect(await scratch.script("register f -noout -transf=similarity")).toContain("Total: 0 failed, 9 registered.");
  const matrices = [...scratch.read("f_.seq").matchAll(/ H (.*)/g)].map((match) => match[1]!.split(" ").map(Number));
  corners.forEach(([x, y], index) =>
    expect(Math.hypot(matrices[index]![2]! - x, matrices[index]![5]! + y)).toBeLessThan(0.3),
  );
});
