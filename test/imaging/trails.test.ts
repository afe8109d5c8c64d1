import { expect, test } from "vitest";
import { HEIGHT, line, meanLight, movingNight, NOISE, SKY, WIDTH, type Light } from "../night/moving.js";
import { Scratch } from "../support/index.js";

const faint = line([-10, 30], [330, 150], 1);
const aircraft = line([60, -10], [200, 250], 3, { width: 5 });
const partial = line([90, 200], [230, 150], 2);
const dashed = line([-10, 220], [330, 20], 4, { along: (share) => Number((share * 5) % 1 < 0.7) });
const curved = line([-10, 90], [330, 70], 2, { bend: 10 });
const flare = line([280, -10], [250, 250], 1, { along: (share) => 1 + 20 * Math.exp(-(((share - 0.4) / 0.1) ** 2)) });
/** The trails of each frame. */
const TRAILS = [[], [faint], [aircraft], [partial, flare], [dashed], [curved]];
const filament = line([20, 180], [300, 225], 2);

function sum(lights: Light[]): Light {
  return (x, y) => lights.reduce((total, light) => total + light(x, y), 0);
}

function writeNight(scratch: Scratch, base: string, isDithered: boolean): void {
  const light = (frame: number) => sum([filament, ...TRAILS[frame]!]);
  const frames = movingNight({ frames: TRAILS.length, light, isDithered });
  const badColumn = (value: number, at: number) => (at % WIDTH === 30 ? value + 5 * NOISE : value);
  scratch.writeSequence(
    base,
    frames.map((frame) => ({ ...frame, data: Array.from(frame.data, badColumn) })),
  );
}

function trailsByFrame(log: string): number[] {
  return TRAILS.map((_, frame) => log.split(`${frame + 1}.fit has a trail`).length - 1);
}

/** The share of a line's light in one frame that a stack shows. An unmasked trail leaves one over the frames. */
function shareLeft(adu: Float64Array, trail: Light): number {
  const isOnTrail = (x: number, y: number) => trail(x, y) > 0.6 * NOISE;
  const planted = Float64Array.from(adu, (_, at) => trail(at % WIDTH, Math.floor(at / WIDTH)));
  return meanLight(adu, isOnTrail, trail === filament ? undefined : filament) / meanLight(planted, isOnTrail);
}

test("stack -trails masks every kind of trail, and keeps the lines that all frames have", async () => {
  const scratch = new Scratch();
  writeNight(scratch, "a_", false);
  const log = await scratch.script("stack a rej none -trails -out=masked", "stack a rej none -out=plain");

  expect(trailsByFrame(log)).toEqual(TRAILS.map(({ length }) => length));
  const masked = scratch.readFits("masked.fit").adu;
  const plain = scratch.readFits("plain.fit").adu;
  for (const trail of TRAILS.flat()) {
    expect(shareLeft(plain, trail)).toBeGreaterThan(0.12);
    expect(Math.abs(shareLeft(masked, trail))).toBeLessThan(0.05);
  }
  expect(shareLeft(masked, filament)).toBeCloseTo(1, 1);
});

test("autostack masks trails on the stack's grid, but no filament or bad column", async () => {
  const scratch = new Scratch();
  writeNight(scratch, "night/a_", true);
  const options = "-rejection=none -reference=a_00001.fit -framing=current -pattern=off -nopictures";
  const log = await scratch.script(`autostack night -out=on ${options}`);

  expect(trailsByFrame(log)).toEqual(TRAILS.map(({ length }) => length));
  const { adu } = scratch.readFits("on/Test.fit");
  for (const trail of TRAILS.flat()) expect(Math.abs(shareLeft(adu, trail))).toBeLessThan(0.06);

  const overruled = await scratch.script(`autostack night -out=off -trails=off ${options}`);
  expect(overruled).toContain("Trails: not masked, as asked");
  expect(shareLeft(scratch.readFits("off/Test.fit").adu, faint)).toBeGreaterThan(0.1);
});

test("where the trails of all frames cross, the stack has no hole", async () => {
  const scratch = new Scratch();
  const crossing = [line([0, 0], [WIDTH, HEIGHT], 4), line([0, HEIGHT], [WIDTH, 0], 4)];
  scratch.writeSequence("a_", movingNight({ frames: 2, light: (frame) => crossing[frame]! }));
  expect(await scratch.script("stack a rej none -trails -out=out")).toContain("2 trail(s) are masked");
  expect(scratch.readFits("out.fit").adu.reduce((a, b) => Math.min(a, b))).toBeGreaterThan(SKY - 6 * NOISE);
  expect(await scratch.failure("stack a sum -trails")).toContain("-trails needs the method rej or med");
});
