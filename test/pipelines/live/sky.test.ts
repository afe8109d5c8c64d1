// What a live stack makes of haze, cloud, shadows, trails, distortion and warm pixels, against the planted truth.
import * as fs from "node:fs";
import { expect, test } from "vitest";
import { median, Random } from "../../night/index.js";
import { darkSignal, patternedLight, SIDE } from "../../night/pattern.js";
import { Scratch } from "../../support/index.js";
import { pixelsOf, RESULT } from "./night.js";

const WIDTH = 320;
const HEIGHT = 240;
const SKY = 1000;
const NOISE = 10;
const STAR_SIGMA = 1.3;

const random = new Random(5);
const STARS = Array.from({ length: 260 }, () => ({
  x: random.between(-40, WIDTH + 40),
  y: random.between(-40, HEIGHT + 40),
  flux: random.between(1e4, 6e4),
}));

interface View {
  shift?: [number, number];
  /** Pixels for each pixel of the first frame. */
  zoom?: number;
  /** The share by which the lens moves the corners. */
  barrel?: number;
  /** Changes the light that reaches a pixel. */
  spoil?: (light: number, x: number, y: number) => number;
}

function placeOf(star: { x: number; y: number }, { shift = [0, 0], zoom = 1, barrel = 0 }: View): [number, number] {
  const x = zoom * (star.x + shift[0] - WIDTH / 2);
  const y = zoom * (star.y + shift[1] - HEIGHT / 2);
  const factor = 1 + (4 * barrel * (x * x + y * y)) / (WIDTH ** 2 + HEIGHT ** 2);
  return [WIDTH / 2 + factor * x, HEIGHT / 2 + factor * y];
}

/** The sky and its stars, without noise. */
function truthOf(view: View): Float64Array {
  const light = new Float64Array(WIDTH * HEIGHT).fill(SKY);
  const variance = (STAR_SIGMA * (view.zoom ?? 1)) ** 2;
  for (const star of STARS) {
    const [starX, starY] = placeOf(star, view);
    const peak = star.flux / (2 * Math.PI * variance);
    for (let y = Math.max(0, Math.round(starY) - 7); y < Math.min(HEIGHT, starY + 7); y++)
      for (let x = Math.max(0, Math.round(starX) - 7); x < Math.min(WIDTH, starX + 7); x++)
        light[y * WIDTH + x]! += peak * Math.exp(-((x - starX) ** 2 + (y - starY) ** 2) / (2 * variance));
  }
  return light;
}

function writeViews(scratch: Scratch, views: View[]): string[] {
  return views.map((view, index) => {
    const noise = new Random(index, 3);
    const spoil = view.spoil ?? ((light) => light);
    const expose = (light: number, at: number) =>
      spoil(light, at % WIDTH, Math.floor(at / WIDTH)) + NOISE * noise.normal();
    scratch.writeFits(`f${index}.fit`, { width: WIDTH, height: HEIGHT, data: Uint16Array.from(truthOf(view), expose) });
    return `livestack f${index}.fit`;
  });
}

/** Frames that are dithered by a few pixels. `changes` are by index. */
function night(count: number, changes: Record<number, View>): View[] {
  return Array.from({ length: count }, (_, at) => ({ shift: [(at * 1.7) % 5, (at * 2.3) % 4], ...changes[at] }));
}

/** The stack less the truth, for the pixels that `picks` chooses. Its level is free. */
function errorsOf(
  scratch: Scratch,
  picks: (x: number, y: number, light: number) => boolean,
  view: View = {},
): number[] {
  const truth = truthOf(view);
  const errors = Array.from(scratch.readFits(RESULT).adu, (value, at) => value - truth[at]!);
  const level = median(errors);
  return errors.filter((_, at) => picks(at % WIDTH, Math.floor(at / WIDTH), truth[at]!)).map((error) => error - level);
}

const rms = (values: number[]) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
const isSky = (light: number) => light < SKY + 1;
const shadow = (light: number, x: number, y: number) => (x < 100 && y < 80 ? 400 : light);

test.each([0, 1, 4])("a shadow in frame %i leaves nothing", async (frame) => {
  const scratch = new Scratch();
  await scratch.script("start_ls", ...writeViews(scratch, night(6, { [frame]: { spoil: shadow } })));
  const errors = errorsOf(scratch, (x, y, light) => x < 130 && y < 110 && isSky(light));
  expect(Math.abs(median(errors))).toBeLessThan(1);
  expect(rms(errors)).toBeLessThan(0.55 * NOISE);
});

test("a hazy first frame's gradient fades even if its file is gone", async () => {
  const scratch = new Scratch();
  const haze = (light: number, x: number) => SKY + (light - SKY) / 2 + x;
  const lines = writeViews(scratch, night(8, { 0: { spoil: haze } }));
  await scratch.script("start_ls", lines[0]!);
  fs.rmSync(scratch.path("f0.fit"));
  expect(await scratch.script("start_ls -resume", ...lines.slice(1))).toContain("for want of f0.fit");
  const side = (left: number) => median(errorsOf(scratch, (x) => x >= left && x < left + 40));
  // Of 280 ADU between these strips, an unweighted mean of the frames at one brightness would keep 70.
  expect(Math.abs(side(280) - side(0))).toBeLessThan(30);
  expect(rms(errorsOf(scratch, (x, _, light) => Math.abs(x - 160) < 40 && light > 2 * SKY))).toBeLessThan(60);
});

test("a cloud and a trail too faint for rejection leave nothing in a running stack", async () => {
  const scratch = new Scratch();
  const cloud = (light: number, x: number, y: number) =>
    light + 60 * Math.exp(-((x - 90) ** 2 + (y - 170) ** 2) / 3000);
  const trail = (light: number, x: number, y: number) => light + 2 * NOISE * Math.exp(-((y - 20 - x / 4) ** 2) / 4);
  const views = night(6, { 4: { spoil: cloud }, 5: { spoil: trail, shift: [0, 0] } });
  expect(await scratch.script("start_ls", ...writeViews(scratch, views))).toContain("f5.fit has a trail");
  // A plain mean would keep 9 ADU of the cloud, and 3 of the trail.
  expect(Math.abs(median(errorsOf(scratch, (x, y) => Math.hypot(x - 90, y - 170) < 25)))).toBeLessThan(3);
  expect(Math.abs(median(errorsOf(scratch, (x, y) => Math.abs(y - 20 - x / 4) < 1)))).toBeLessThan(1);
});

test("frames of another scale keep the stars' flux", async () => {
  const scratch = new Scratch();
  const starlight = truthOf({}).reduce((sum, light) => sum + light - SKY, 0);
  const fluxError = async (changes: Record<number, View>) => {
    expect(await scratch.script("start_ls", ...writeViews(scratch, night(6, changes)))).toContain("Stacked image 6");
    return errorsOf(scratch, (_x, _y, light) => !isSky(light)).reduce((sum, error) => sum + error, 0) / starlight;
  };
  const wide = { zoom: 0.8 };
  // The warp's clamp brightens such steep stars by 2% at any scale.
  const ofOneScale = await fluxError({});
  expect(Math.abs(ofOneScale)).toBeLessThan(0.03);
  expect(Math.abs((await fluxError({ 2: wide, 4: wide, 5: wide })) - ofOneScale)).toBeLessThan(0.01);
});

test("a lens's distortion is followed, unless -transf rules that out", async () => {
  const scratch = new Scratch();
  const shifts: [number, number][] = [
    [0, 0],
    [30, -20],
    [-30, 25],
    [25, 30],
    [-28, -28],
  ];
  const lines = writeViews(
    scratch,
    shifts.map((shift) => ({ shift, barrel: 0.05 })),
  );
  const starErrors = () => rms(errorsOf(scratch, (_x, _y, light) => light > 2 * SKY, { barrel: 0.05 }));
  expect(await scratch.script("start_ls -transf=affine", ...lines)).not.toContain("distortion");
  const unfollowed = starErrors();
  expect(await scratch.script("start_ls", ...lines)).toContain("without the distortion");
  expect(starErrors()).toBeLessThan(unfollowed / 3);
});

test("warm pixels are learnt without a dark, and a resume keeps them", async () => {
  const scratch = new Scratch();
  const write = (prefix: string, dark: Float64Array) =>
    Array.from({ length: 12 }, (_, at) => {
      const pointing = { x: (at * 5.3) % 17, y: (at * 7.1) % 13, angle: 0 };
      scratch.writeFits(`${prefix}${at}.fit`, patternedLight(at, pointing, { dark }));
      return `livestack ${prefix}${at}.fit`;
    });
  const warm = write("warm", darkSignal(30));
  await scratch.script("start_ls", ...write("perfect", new Float64Array(SIDE * SIDE)));
  const perfect = scratch.readFits(RESULT).adu;
  expect(await scratch.script("start_ls", ...warm)).toContain("without the sensor's pattern");
  const unbroken = pixelsOf(scratch);
  const errors = Array.from(scratch.readFits(RESULT).adu, (value, at) => value - perfect[at]!);
  const level = median(errors);
  // Left in, the pattern would give a median error of about 5 ADU.
  expect(median(errors.map((error) => Math.abs(error - level)))).toBeLessThan(3.3);

  await scratch.script("start_ls", ...warm.slice(0, 10));
  await scratch.script("start_ls -resume", ...warm.slice(10));
  expect(pixelsOf(scratch).equals(unbroken)).toBe(true);
});
