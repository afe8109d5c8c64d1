import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";
import { GAIA_PATH, gaiaFile } from "../astrometry/catalogues.js";
import { CAMERA, Observatory, OPTICS, photograph, starsAround } from "../astrometry/sky.js";
import { each, floats } from "../fourier/scenes.js";
import { around, blob, colourAt, levelsAt, SIZE, spreadOf, starlight, STARS } from "./scenes.js";

const RESPONSE = [0.6, 1, 0.8];
const SKY_PLACES = [
  [10, 10],
  [310, 10],
  [10, 230],
  [310, 230],
  [160, 8],
  [40, 120],
  [280, 120],
] as const;

function gainsIn(log: string): number[] {
  return /Colour: R ([\d.]+), G ([\d.]+), B ([\d.]+)/.exec(log)!.slice(1).map(Number);
}

test("finish levels a coloured, curved sky, keeps the galaxy, and stretches without tinting a clipped core", async () => {
  const scratch = new Scratch();
  const galaxy = (x: number, y: number) => 600 * blob(x - 160, y - 120, 18);
  const sky: Pixel = (x, y, channel) => 3000 + 500 * channel + (1 - channel) * x + 0.5 * y - 0.004 * (x - 140) ** 2;
  const burnt = (x: number, y: number) => 2e6 * blob(x - 80, y - 200, 1.4);
  const light: Pixel = (x, y, channel) => RESPONSE[channel]! * (starlight(x, y, channel) + galaxy(x, y) + burnt(x, y));
  const pixel: Pixel = (...at) => Math.min(sky(...at) + light(...at) + noise(30)(...at), 65535);
  scratch.writeFits("in.fit", floats(pixel, { ...SIZE, channels: 3 }));
  const log = await scratch.script(
    ...each("in", { linear: "finish -stretch=0", noisy: "finish -stretch=0 -denoise=0", picture: "finish" }),
    "setcpu 1",
    ...each("in", { again: "finish" }),
  );
  gainsIn(log).forEach((gain, channel) => expect(gain * RESPONSE[channel]!).toBeCloseTo(0.6, 1));

  const linear = scratch.readFits("linear.fit");
  const grey = levelsAt(linear, 40, 120)[1]!;
  for (const [x, y] of SKY_PLACES)
    for (const level of levelsAt(linear, x, y)) expect(Math.abs(level - grey)).toBeLessThan(8);
  for (const offset of [0, 30]) {
    const planted = 0.6 * galaxy(160 + offset, 120);
    for (const level of levelsAt(linear, 160 + offset, 120, 2))
      expect(Math.abs(level - grey - planted)).toBeLessThan(20);
  }
  const left = (figure: (colour: number[]) => number) =>
    spreadOf(around(linear, 40, 40, 30, figure)) / spreadOf(around(scratch.readFits("noisy.fit"), 40, 40, 30, figure));
  expect(left(([red, green, blue]) => red! + green! + blue!)).toBeLessThan(0.45);
  expect(left(([red, , blue]) => red! - blue!)).toBeLessThan(0.2);

  const picture = scratch.readFits("picture.fit");
  for (const [x, y] of SKY_PLACES)
    for (const level of levelsAt(picture, x, y)) expect(level / 65535).toBeCloseTo(0.09, 1);
  expect(Math.min(...colourAt(picture, 80, 200))).toBeGreaterThan(0.97 * 65535);
  expect(levelsAt(picture, 160, 120, 2)[1]! / 65535).toSatisfy((level: number) => level > 0.4 && level < 0.85);
  for (const { x, y, tint } of STARS.slice(0, 8)) {
    const [red, , blue] = colourAt(picture, x + 2, y) as [number, number, number];
    expect(Math.sign(Math.round((red - blue) / 8000)) + 0).toBe(Math.sign(tint - 1));
  }
  expect(scratch.readFits("again.fit").data).toEqual(picture.data);
});

test("finish crops what is empty, thin, in a dark band or a bright row, and keeps a mosaic of an odd shape", async () => {
  const scratch = new Scratch();
  const plain = (x: number, y: number, sigma = 30) => 3000 + starlight(x, y, 1) + noise(sigma)(x, y, 0);
  const edged: Pixel = (x, y) => (x < 8 + y / 20 ? 0 : y >= 220 ? plain(x, y) - 500 : plain(x, y, x >= 280 ? 70 : 30));
  scratch.writeFits(
    "edged.fit",
    floats((x, y) => edged(x, y, 0) * (y === 0 ? 1.2 : 1), SIZE),
  );
  scratch.writeFits(
    "strip.fit",
    floats((x, y) => (Math.abs(x - 40 - y) < 35 ? plain(x, y) : 0), SIZE),
  );
  await scratch.script(
    ...each("edged", { cropped: "finish", whole: "finish -nocrop" }),
    ...each("strip", { kept: "finish" }),
  );
  expect(scratch.readFits("cropped.fit")).toMatchObject({ width: 260, height: 219 });
  expect(scratch.readFits("whole.fit")).toMatchObject(SIZE);
  expect(scratch.readFits("kept.fit").height).toBe(SIZE.height);
});

test("finish unmirrors by ROWORDER or the device, only once, and takes odd images", async () => {
  const scratch = new Scratch();
  const size = { width: 61, height: 45 };
  const pixel: Pixel = (x, y) => 3000 + noise(30)(x, y, 0) + 9000 * blob(x - 20, y - 10, 1.4);
  const cards = { down: { ROWORDER: "TOP-DOWN" }, seestar: { CREATOR: "ZWO Seestar S50" }, plain: {} };
  for (const [name, own] of Object.entries(cards)) scratch.writeFits(`${name}.fit`, floats(pixel, size, own));
  scratch.writeFits("raw.fit", image(pixel, { ...size, cards: { BAYERPAT: "RGGB" } }));
  scratch.writeFits("tiny.fit", image(777, { width: 3, height: 1, channels: 3 }));
  scratch.writeFits("empty.fit", image(0));
  const log = await scratch.failure(
    ...["down", "seestar", "plain", "raw", "tiny"].flatMap((name) => each(name, { [`${name}1`]: "finish -stretch=0" })),
    ...each("seestar1", { twice: "finish" }),
    ...each("down", { refused: "finish -flip=no" }),
    "load empty",
    "finish",
  );
  expect(log).toContain("empty.fit is empty");
  const starRow = (name: string) => {
    const { adu, width } = scratch.readFits(`${name}.fit`);
    return Math.floor(adu.indexOf(Math.max(...adu)) / width);
  };
  expect(["down1", "seestar1", "twice", "plain1", "refused"].map(starRow)).toEqual([34, 34, 34, 10, 10]);
  expect(scratch.readFits("raw1.fit").channels).toBe(3);
  expectPixels(scratch.readFits("tiny1.fit"), 777);
});

test("finish solves an image from an installed catalogue, for its colours and its mirroring", async () => {
  const scratch = new Observatory();
  const stars = starsAround(CAMERA, 0.6, 400);
  scratch.write(GAIA_PATH, gaiaFile(stars));
  const cards = { ...OPTICS, RA: CAMERA.ra, DEC: CAMERA.dec, ROWORDER: "BOTTOM-UP" };
  scratch.writeFits("a.fit", photograph({ ...CAMERA, mirrored: true }, stars, cards, [0.55, 1, 0.8]));
  const log = await scratch.script("load a", "finish");
  expect(log).toMatch(/stars have their colours of .*Gaia/);
  expect(log).toContain("reversed, to unmirror the sky, as the plate solution says so");
  gainsIn(log).forEach((gain, channel) => expect(gain).toBeCloseTo([1, 0.55, 0.6875][channel]!, 1));
});

test("a planet keeps its shading under a black sky, and is sharpened", async () => {
  const scratch = new Scratch();
  const disc: Pixel = (x, y) => (Math.hypot(x - 160, y - 120) < 70 ? 100 * x + 600 * Math.sin(y) : 0);
  const pixel: Pixel = (x, y, channel) => 500 + RESPONSE[channel]! * disc(x, y, 0) + noise(10)(x, y, channel);
  scratch.writeFits("in.fit", floats(pixel, { ...SIZE, channels: 3 }));
  const log = await scratch.script(...each("in", { sharp: "finish", soft: "finish -sharpen=0 -gradient=plane" }));
  expect(log).toContain("Subject: the Moon or a planet");
  expect(log).toContain("Warning: -gradient does not apply");
  const sharp = scratch.readFits("sharp.fit");
  const [red, green, blue] = levelsAt(sharp, 200, 120) as [number, number, number];
  expect(Math.max(Math.abs(red - green), Math.abs(blue - green))).toBeLessThan(500);
  expect(green / levelsAt(sharp, 120, 120)[1]!).toBeGreaterThan(1.3);
  expect(levelsAt(sharp, 20, 20)[1]).toBeLessThan(300);
  const contrast = (name: string) =>
    colourAt(scratch.readFits(name), 160, 121)[1]! - colourAt(scratch.readFits(name), 160, 124)[1]!;
  expect(contrast("sharp.fit") / contrast("soft.fit")).toBeGreaterThan(1.3);
});
