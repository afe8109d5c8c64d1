import { expect, test } from "vitest";
import { expectPixels, image, noise, Scratch, type Fits, type Pixel } from "../../support/index.js";

const SIZE = { width: 240, height: 160 };
const grain = noise(20);
const galaxy: Pixel = (x, y) => 1500 * Math.exp(-((x - 150) ** 2 + (y - 70) ** 2) / 300);
const stars: Pixel = (x, y) => (x % 13 === 5 && y % 11 === 3 ? 9000 : 0);
const scene: Pixel = (x, y, c) => galaxy(x, y, c) + stars(x, y, c) + grain(x, y, c);

/** The mean and the standard deviation of what a result has besides `wanted`. */
function leftover(found: Fits, wanted: Pixel): { mean: number; spread: number } {
  const { width, height, channels } = found;
  const rest = Array.from(image(wanted, { width, height, channels }).data, (value, at) => found.adu[at]! - value);
  const mean = rest.reduce((sum, value) => sum + value) / rest.length;
  return { mean, spread: Math.sqrt(rest.reduce((sum, value) => sum + (value - mean) ** 2, 0) / rest.length) };
}

test.each<[string, number, Pixel]>([
  ["1", 1.5, (x, y, c) => 3000 + 500 * c + (3 - c) * x - 2 * y],
  ["2", 1.5, (x, y) => 3000 + x + 0.04 * (y - 30) ** 2],
  ["4 -samples=60", 2.5, (x, y) => 3000 + 3e-6 * (x - 110) ** 4 + 0.01 * x * y],
  ["-rbf -smooth=0.3", 8, (x, y) => 3000 + 200 * Math.sin(x / 60) * Math.cos(y / 90)],
])("subsky %s leaves a flat grey sky, and the galaxy in it", async (model, error, sky) => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x, y, c) => Math.round(sky(x, y, c) + scene(x, y, c)), { ...SIZE, channels: 3 }),
  );
  await scratch.script("load a", `subsky ${model}`, "save o");
  const { mean, spread } = leftover(scratch.readFits("o.fit"), scene);
  expect(spread).toBeLessThan(error);
  expect(Math.abs(mean - 3300)).toBeLessThan(400);
});

test.each([false, true])("seqsubsky keeps filters' levels and empty borders, and dithers, lean: %s", async (lean) => {
  const scratch = new Scratch();
  const level: Pixel = (x, y) => 2000 + 1000 * (x % 2) + 3000 * (y % 2);
  const raw = image((x, y) => (x < 24 ? 0 : level(x, y, 0) + (x % 2 ? x : 0)), {
    ...SIZE,
    cards: { BAYERPAT: "RGGB" },
  });
  scratch.writeSequence("a_", [raw, raw]);
  const dithered = ["seqsubsky a 1 -prefix=d_", "materialize d_a"];
  await scratch.script(`set starpipe.lean=${lean}`, "seqsubsky a 1 -nodither", "materialize bkg_a", ...dithered);
  const flat = scratch.readFits("bkg_a_00002.fit");
  const raised = flat.adu[101]! - 3000;
  expect(raised).toBeGreaterThan(24);
  expectPixels(flat, (x, y) => (x < 24 ? 0 : level(x, y, 0) + (x % 2 ? raised : 0)), 2);
  const [first, second] = [scratch.readFits("d_a_00001.fit"), scratch.readFits("d_a_00002.fit")];
  expectPixels(first, (x, y) => flat.adu[y * SIZE.width + x]!, 1);
  expect(first.adu).not.toEqual(second.adu);
});

test("subsky says what it lacks", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(100));
  scratch.writeFits("empty.fit", image(0));
  expect(await scratch.failure("load a", "subsky")).toContain("either a DEGREE or -rbf");
  expect(await scratch.failure("load a", "subsky 4")).toContain("a.fit: too few background samples");
  expect(await scratch.failure("load empty", "subsky -rbf")).toContain("empty.fit: too few background samples");
});

test("fixbanding levels rows or columns, however bright, and passes over objects", async () => {
  const scratch = new Scratch();
  const band = (line: number): number => (line % 8 < 2 ? 150 : 0);
  const object: Pixel = (x, y) => (x > 80 && y > 66 && y < 72 ? 5000 : 0);
  scratch.writeFits(
    "rows.fit",
    image((x, y, c) => 2000 + band(y) + object(x, y, c) + noise(3)(x, y, c), SIZE),
  );
  const level: Pixel = (x, y) => 2000 + 1000 * (x % 2) + 3000 * (y % 2);
  scratch.writeSequence("raw_", [image((x, y) => level(x, y, 0) + band(x), { cards: { BAYERPAT: "RGGB" } })]);
  await scratch.script("load rows", "fixbanding 1 0.5", "save o", "seqfixbanding raw 0.5 0 -vertical -separate");
  expectPixels(scratch.readFits("o.fit"), (x, y, c) => 2150 + object(x, y, c) + noise(3)(x, y, c), 2);
  expectPixels(scratch.readFits("unband_raw_00001.fit"), (x, y) => level(x, y, 0) + 75 + band(x) / 2);
});
