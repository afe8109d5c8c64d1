// Local normalisation, weights and rejection, on small nights whose sky, stars and weather are planted.
import { expect, test } from "vitest";
import { Random, type FitsImage } from "../../night/index.js";
import { image, Scratch, type Fits } from "../../support/index.js";
import { scattered } from "../../support/stars.js";

const WIDTH = 352;
const HEIGHT = 288;
const NOISE = 10;
const STARS = scattered(WIDTH, HEIGHT, 32);
const LOCAL = "rej local 3.5 3.5 -norm=local -weight=local";

type Field = (x: number, y: number) => number;

interface Weather {
  sky?: Field;
  transparency?: Field;
  fwhm?: number;
  noise?: number;
  shift?: number;
}

const blob = (x: number, y: number, sigma: number) => Math.exp(-(x * x + y * y) / (2 * sigma * sigma));
const nebula: Field = (x, y) => 60 * blob(x - 150, y - 130, 40);
const fluxOf = (star: number) => 20_000 * 4 ** new Random(star).between(0, 1);

function expose(seed: number, weather: Weather = {}): FitsImage {
  const { sky = () => 1000, transparency = () => 1, fwhm = 3, noise = NOISE, shift = 0 } = weather;
  const light = image((x, y) => nebula(x - shift, y), { width: WIDTH, height: HEIGHT }).data;
  const sigma = fwhm / 2.355;
  STARS.forEach(([starX, starY], star) => {
    const peak = fluxOf(star) / (2 * Math.PI * sigma * sigma);
    for (let y = Math.round(starY) - 8; y <= starY + 8; y++)
      for (let x = Math.round(starX + shift) - 8; x <= starX + shift + 8; x++)
        light[y * WIDTH + x]! += peak * blob(x - shift - starX, y - starY, sigma);
  });
  const random = new Random(seed, 5);
  const pixel: Field = (x, y) => sky(x, y) + transparency(x, y) * light[y * WIDTH + x]! + noise * random.normal();
  return image((x, y) => Math.round(pixel(x, y)), { width: WIDTH, height: HEIGHT });
}

/** The pixels between the stars, less the true nebula. */
function emptySky({ adu }: Fits): { x: number; y: number; value: number }[] {
  const isNearStar = new Uint8Array(WIDTH * HEIGHT);
  for (const [starX, starY] of STARS)
    for (let y = Math.round(starY) - 7; y <= starY + 7; y++)
      isNearStar.fill(1, y * WIDTH + Math.round(starX) - 7, y * WIDTH + starX + 8);
  return Array.from(adu, (value, at) => {
    const x = at % WIDTH;
    const y = Math.floor(at / WIDTH);
    return { x, y, value: value - nebula(x, y) };
  }).filter((_, at) => !isNearStar[at]);
}

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

function deviation(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));
}

/** The scatter of the sky's level among squares of 32 pixels. */
function blotch(stack: Fits): number {
  const squares = Array.from({ length: (WIDTH >> 5) * (HEIGHT >> 5) }, (): number[] => []);
  for (const { x, y, value } of emptySky(stack)) squares[(y >> 5) * (WIDTH >> 5) + (x >> 5)]!.push(value);
  return deviation(squares.map(mean));
}

/** Each star's light in the stack, over its true flux. */
function fluxRatios(stack: Fits): number[] {
  const sky = mean(emptySky(stack).map(({ value }) => value));
  return STARS.map(([starX, starY], star) => {
    let sum = 0;
    for (let y = Math.round(starY) - 5; y <= Math.round(starY) + 5; y++)
      for (let x = Math.round(starX) - 5; x <= Math.round(starX) + 5; x++)
        sum += stack.adu[y * WIDTH + x]! - nebula(x, y) - sky;
    return sum / fluxOf(star);
  });
}

function night(weathers: Weather[]): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence(
    "a_",
    weathers.map((weather, index) => expose(index, weather)),
  );
  return scratch;
}

test("patchy cloud leaves neither blotches nor dim stars, and the nebula keeps its light", async () => {
  const cloud = (centre: number): Weather => ({
    sky: (x, y) => 1100 + 80 * blob(x - centre, y - 150, 60),
    transparency: (x, y) => 0.9 - 0.4 * blob(x - centre, y - 150, 60),
  });
  const scratch = night([cloud(100), {}, {}, cloud(250), {}, {}]);
  const log = await scratch.script(`stack a_ ${LOCAL} -out=local`, "stack a_ rej n -norm=add -out=plain");
  expect(log).toContain("2 frame(s) have uneven transparency");
  const stack = scratch.readFits("local.fit");
  expect(blotch(scratch.readFits("plain.fit"))).toBeGreaterThan(3);
  expect(blotch(stack)).toBeLessThan(0.6);
  expect(mean(fluxRatios(stack))).toBeCloseTo(1, 1.7);
  expect(deviation(fluxRatios(stack))).toBeLessThan(0.01);
});

test("a tree in most frames is left out", async () => {
  const tree = (reach: number): Weather => {
    const transparency: Field = (x, y) => Math.min(Math.max((Math.hypot(x, y) - reach) / 20, 0), 1);
    return { transparency, sky: (x, y) => 400 + 600 * transparency(x, y) };
  };
  const scratch = night([tree(150), tree(130), tree(130), tree(100), {}, {}]);
  expect(await scratch.script(`stack a_ ${LOCAL}`)).toContain("4 frame(s) have an obstruction");
  const stack = scratch.readFits("a_stacked.fit");
  expect(blotch(stack)).toBeLessThan(0.6);
  expect(deviation(fluxRatios(stack))).toBeLessThan(0.01);
});

test("weights are transparency squared over variance and the area of a star", async () => {
  const scratch = night([{}, { transparency: () => 0.5 }, { noise: 2 * NOISE }, { fwhm: 3 * Math.SQRT2 }]);
  const log = await scratch.script(`stack a_ ${LOCAL}`);
  const figures = [...log.matchAll(/transparency ([\d.]+), 0% obstructed, weight ([\d.]+)/g)];
  expect(figures.map(([, transparency]) => Number(transparency))).toEqual(
    [1, 0.5, 1, 1].map((each) => expect.closeTo(each, 1.4)),
  );
  expect(figures.map(([, , weight]) => Number(weight) / 2)).toEqual(
    [1, 0.25, 0.25, 0.5].map((each) => expect.closeTo(each, 0.7)),
  );
});

test("of three frames, local rejection drops a cosmic ray, and keeps the depth and the cores of stars", async () => {
  const struck: Field = (x, y) => (x === 12 && y === 9 ? 1300 : 1000);
  const scratch = night([{ fwhm: 2.4, sky: struck }, { fwhm: 4 }, { fwhm: 4 }]);
  await scratch.script(`stack a_ ${LOCAL} -out=clipped`, "stack a_ rej n -norm=local -weight=local -out=all");
  const clipped = scratch.readFits("clipped.fit");
  const all = scratch.readFits("all.fit");
  expect(all.adu[9 * WIDTH + 12]).toBeGreaterThan(1100);
  expect(Math.abs(clipped.adu[9 * WIDTH + 12]! - 1000)).toBeLessThan(3 * NOISE);
  const noiseOf = (stack: Fits) => deviation(emptySky(stack).map(({ value }) => value));
  expect(noiseOf(clipped) / noiseOf(all)).toBeLessThan(1.02);
  expect(mean(fluxRatios(clipped)) / mean(fluxRatios(all))).toBeCloseTo(1, 1.7);
});

test("gradients that change are matched before and after seqapplyreg, and lean or not", async () => {
  const gradient = (slope: number, shift: number): Weather => ({ sky: (x, y) => 1000 + slope * (x - y), shift });
  const scratch = night([gradient(0.3, 0), gradient(-0.3, 7), gradient(0.3, -6), gradient(-0.3, 3)]);
  const aligned = (name: string) => [`seqapplyreg a_ -prefix=${name}_`, `stack ${name}_a_ ${LOCAL} -out=${name}`];
  const direct = ["register a_ -2pass", "setref a_ 1", `stack a_ ${LOCAL} -out=direct`];
  await scratch.script(...direct, ...aligned("files"), "set starpipe.lean=true", ...aligned("lean"));
  expect(scratch.readFits("lean.fit").adu).toEqual(scratch.readFits("files.fit").adu);
  for (const name of ["direct.fit", "files.fit"]) {
    const sky = emptySky(scratch.readFits(name)).filter(({ y }) => y > 2 && y < HEIGHT - 3);
    const strip = (from: number) => sky.filter(({ x }) => x >= from && x < from + 4).map(({ value }) => value);
    // The last columns lack a frame of one slope, so its gradient no longer cancels by itself.
    const edge = strip(WIDTH - 7);
    expect(Math.abs(mean(edge) - mean(strip(WIDTH - 12)))).toBeLessThan(1.5);
    expect(deviation(edge)).toBeLessThan(NOISE);
    expect(Math.abs(mean(strip(4)) + mean(edge) - 2 * mean(strip(WIDTH / 2)))).toBeLessThan(3);
  }
});

test("knots of nebulosity that outshine the stars do not count for the seeing", async () => {
  // On the right, knots take the place of the stars.
  const transparency: Field = (x) => (x < 176 ? 1 : 0);
  const knots = STARS.filter(([x]) => x > 176);
  const sky: Field = (x, y) => knots.reduce((sum, [atX, atY]) => sum + 800 * blob(x - atX, y - atY, 4.5), 1000);
  const scratch = night([
    { sky, transparency },
    { sky, transparency },
  ]);
  const log = await scratch.script("autostack . -out=out -nopictures");
  expect(Number(/stars are ([\d.]+) px wide/.exec(log)![1])).toBeCloseTo(3, 0.5);
});

test("a halo that only some frames show is no obstruction", async () => {
  const distance: Field = (x, y) => Math.hypot(x - 176, y - 144);
  // The bright star has no neighbours, whose wings would hide the halo's edge.
  const halo = (level: number): Weather => ({
    sky: (x, y) => 1000 + 55_000 * blob(x - 176, y - 144, 3) + (distance(x, y) < 44 ? level : 0),
    transparency: (x, y) => (distance(x, y) < 90 ? 0 : 1),
  });
  const scratch = night([80, 0, 0, 0, 0, 0].map(halo));
  expect(await scratch.script(`stack a_ ${LOCAL}`)).not.toContain("an obstruction");
});

test("a burnt-out frame gets no weight, though it has no noise", async () => {
  const scratch = night([{}, { sky: () => 65_535, transparency: () => 0, noise: 0 }, {}, {}]);
  expect(await scratch.script("stack a_ rej n -norm=local -weight=local")).toMatch(/a_00002.fit: .* weight 0.00/);
  expect(mean(fluxRatios(scratch.readFits("a_stacked.fit")))).toBeCloseTo(1, 1.7);
});

test("local rejection is refused without the noise that it needs", async () => {
  const failure = await new Scratch().failure("stack a_ rej local 3 3 -norm=addscale -weight=local");
  expect(failure).toContain("rej local needs -weight=local, and -norm=local or quadric");
});
