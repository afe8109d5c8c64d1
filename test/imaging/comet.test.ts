import { expect, test } from "vitest";
import {
  comet,
  HEIGHT,
  line,
  meanLight,
  MINUTES_APART,
  movingNight,
  STARS,
  WIDTH,
  type Light,
  type Place,
} from "../night/moving.js";
import { Random } from "../night/random.js";
import { Scratch } from "../support/index.js";

const FRAMES = 9;
/** In pixels an hour, by stored rows. */
const RATE = [50, -15] as const;

function placeIn(frame: number): Place {
  const hours = ((frame - (FRAMES - 1) / 2) * MINUTES_APART) / 60;
  return [150 + RATE[0] * hours, 100 + RATE[1] * hours];
}

const light = (frame: number) => comet(placeIn(frame));
const MIDDLE = placeIn((FRAMES - 1) / 2);
const TRUTH = Float64Array.from({ length: WIDTH * HEIGHT }, (_, at) =>
  comet(MIDDLE)(at % WIDTH, Math.floor(at / WIDTH)),
);

function near([x0, y0]: Place, radius: number) {
  return (x: number, y: number) => Math.hypot(x - x0, y - y0) < radius;
}

/** The share of the true light around the comet's head that an image shows. */
function headShare(adu: Float64Array): number {
  return meanLight(adu, near(MIDDLE, 5)) / meanLight(TRUTH, near(MIDDLE, 5));
}

/** The height of the brightest star above the image's corner. */
function starHeight(adu: Float64Array): number {
  const { x, y } = STARS.reduce((a, b) => (a.peak > b.peak ? a : b));
  return adu[Math.round(y) * WIDTH + Math.round(x)]! - adu[20 * WIDTH + 20]!;
}

test("stack -comet finds a comet, and shows it and the stars sharp, together and apart", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", movingNight({ frames: FRAMES, light }));
  const log = await scratch.script("stack a rej 3 3 -norm=add -comet -out=both", "stack a rej 3 3 -out=plain");

  const [, right, down] = /The comet moves (\S+),(\S+) pixels an hour/.exec(log)!.map(Number);
  expect(Math.hypot(right! - RATE[0], down! + RATE[1])).toBeLessThan(1);
  const [both, plain, alone, stars] = ["both", "plain", "parts/both_comet", "parts/both_stars"].map(
    (name) => scratch.readFits(`${name}.fit`).adu,
  );
  expect(headShare(plain!)).toBeLessThan(0.5);
  expect(headShare(both!)).toBeCloseTo(1, 1);
  expect(headShare(alone!)).toBeGreaterThan(0.9);
  expect(headShare(stars!)).toBeLessThan(0.1);
  // No streak is left where the comet was, and its tail is where it belongs.
  for (const place of [placeIn(0), placeIn(FRAMES - 1), [150, 125] as Place])
    expect(Math.abs(meanLight(both!, near(place, 5), comet(MIDDLE)))).toBeLessThan(5);
  expect(starHeight(both!) / starHeight(plain!)).toBeCloseTo(1, 1);
  expect(Math.abs(starHeight(alone!)) / starHeight(plain!)).toBeLessThan(0.02);
});

test("a rate or two places take the place of the search", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", movingNight({ frames: FRAMES, light }));
  const places = [placeIn(0), placeIn(FRAMES - 1)].flatMap(([x, y]) => [x + 0.5, HEIGHT - 0.5 - y]);
  await scratch.script(
    `stack a rej 3 3 -comet-rate=${RATE[0]},${-RATE[1]} -out=rate`,
    `stack a rej 3 3 -comet-at=${places.join(",")} -out=places`,
  );
  for (const name of ["rate.fit", "places.fit"]) expect(headShare(scratch.readFits(name).adu)).toBeCloseTo(1, 1);
});

test("autostack shows a comet at one place in the stacks of two filters of a colour camera", async () => {
  const scratch = new Scratch();
  const cards = (frame: number) => ({ FILTER: frame % 2 ? "Duo" : "IRCUT" });
  const frames = movingNight({ frames: FRAMES, light, isDithered: true, colour: [0.6, 1, 0.8], cards });
  scratch.writeSequence("night/a_", frames);
  await scratch.script("autostack night -out=out -comet -reference=a_00001.fit -framing=current -nopictures");

  for (const filter of ["Duo", "IRCUT"]) {
    const green = scratch.readFits(`out/Test_${filter}.fit`).adu.subarray(WIDTH * HEIGHT);
    expect(Math.abs(headShare(green) - 1)).toBeLessThan(0.12);
  }
  expect(scratch.list("out/parts")).toHaveLength(4);
});

/** Round spots at random places, as many as the search takes from a frame. */
function strikes(frame: number): Light {
  const random = new Random(frame, 43);
  const pixels = new Float32Array(WIDTH * HEIGHT);
  for (let spot = 0; spot < 40; spot++) {
    const corner = Math.floor(random.between(4, HEIGHT - 8)) * WIDTH + Math.floor(random.between(4, WIDTH - 8));
    for (let row = 0; row < 3; row++) pixels.fill(150, corner + row * WIDTH, corner + row * WIDTH + 3);
  }
  return (x, y) => pixels[y * WIDTH + x]!;
}

test("spots that line up by chance are no comet, and do not hide one", async () => {
  const scratch = new Scratch();
  const among = (frame: number): Light => {
    const spots = strikes(frame);
    const object = light(frame);
    return (x, y) => spots(x, y) + object(x, y);
  };
  scratch.writeSequence("spots_", movingNight({ frames: 8, light: strikes }));
  scratch.writeSequence("among_", movingNight({ frames: 8, light: among }));
  expect(await scratch.failure("stack spots rej 3 3 -comet")).toContain("nothing was found that moves");
  const [, right, down] = /moves (\S+),(\S+) pixels/
    .exec(await scratch.script("stack among rej 3 3 -comet"))!
    .map(Number);
  expect(Math.hypot(right! - RATE[0], down! + RATE[1])).toBeLessThan(2);
});

test("a short bad column that drifts against the stars is no comet", async () => {
  const scratch = new Scratch();
  const column = (frame: number) => line([100 + 12 * frame, 80], [100 + 12 * frame, 160], 10, { width: 1 });
  scratch.writeSequence("a_", movingNight({ frames: FRAMES, light: column }));
  expect(await scratch.failure("stack a rej 3 3 -comet")).toContain("nothing was found that moves");
});

test("a night without a moving object, or without times, is refused", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("still_", movingNight({ frames: 5, light: () => light(0) }));
  scratch.writeSequence("undated_", movingNight({ frames: 2, light, cards: () => ({ "DATE-OBS": undefined }) }));
  expect(await scratch.failure("stack still rej 3 3 -comet")).toContain("nothing was found that moves");
  expect(await scratch.failure("stack undated rej 3 3 -comet")).toMatch(/undated_0000\d.fit has no DATE-OBS/);
  expect(await scratch.failure("stack still rej 3 3 -comet-rate=5")).toContain("must be 2 numbers");
  expect(await scratch.failure("stack still rej 3 3 -comet-at=1,1,900,1")).toContain("is outside still_00005.fit");
});
