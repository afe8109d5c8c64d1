import { expect, test } from "vitest";
import { expectPixels, image, noise, Scratch } from "../../support/index.js";
import { type Colour, colourAt, expectColours, palette, results } from "./tones.js";

function hsl(colour: Colour): Colour {
  const [[r, g, b], high, low] = [colour, Math.max(...colour), Math.min(...colour)];
  const chroma = high - low;
  const sixths = high === r ? (g - b) / chroma : high === g ? 2 + (b - r) / chroma : 4 + (r - g) / chroma;
  return [chroma && ((sixths + 6) % 6 || 6) * 60, chroma && chroma / (1 - Math.abs(high + low - 1)), (high + low) / 2];
}

function saturated(colour: Colour, change: (saturation: number) => number): number[] {
  const [, saturation, lightness] = hsl(colour);
  const factor = saturation && Math.min(Math.max(change(saturation), 0), 1) / saturation;
  return colour.map((value) => lightness + (value - lightness) * factor);
}

const inHues = (colour: Colour, from: number, width: number): boolean => (hsl(colour)[0] - from + 360) % 360 <= width;
const tiedBlue = (green: number, blue: number): number =>
  0.14 * (1 + green) * (0.14 * blue + (0.86 * 0.587 * green) / 0.114);

test("colour commands give their closed forms", () =>
  expectColours(
    [
      ["satu 0.5 0", (colour) => saturated(colour, (s) => 1.5 * s)],
      ["satu -1 0 0", (colour) => (inHues(colour, 346, 34) ? saturated(colour, () => 0) : colour)],
      ["satu -1 0 4", (colour) => (inHues(colour, 201, 79) ? saturated(colour, () => 0) : colour)],
      ["linstretch -BP=0.5 -sat", (colour) => saturated(colour, (s) => 2 * s - 1)],
      ["rmgreen -nopreserve", ([r, g, b]) => [r, Math.min(g, (r + b) / 2), b]],
      ["rmgreen -nopreserve 1", ([r, g, b]) => [r, Math.min(g, Math.max(r, b)), b]],
      ["rmgreen -nopreserve 2", ([r, g, b]) => [r, g * Math.max(r, b), b]],
      ["rmgreen -nopreserve 3 0.5", ([r, g, b]) => [r, (g * (1 + Math.min(r + b, 1))) / 2, b]],
      ["ccm 2 -1 0 0 0 1 0.5 0.5 0", ([r, g, b]) => [2 * r - g, b, (r + g) / 2]],
      ["ccm 1 0 0 0 -1 0 0 0 1 2", ([r, , b]) => [Math.sqrt(r), 0, Math.sqrt(b)]],
      [
        "unpurple -mod=0.14 -thresh=0.4",
        ([r, g, b]) => [
          r,
          g,
          inHues([r, g, b], 144, 212.4) && 0.299 * r + 0.587 * g + 0.114 * b > 0.4 ? tiedBlue(g, b) : b,
        ],
      ],
    ],
    0.1,
  ));

test("satu spares the background, and rmgreen keeps the luminance of what it greys", async () => {
  const scratch = new Scratch();
  const pixel = (x: number, _: number, channel: number): number => (x < 2 ? 20_000 : 200) * (channel === 1 ? 2 : 1);
  scratch.writeFits("a.fit", image(pixel, { channels: 3 }));
  const [spared, greyed] = await results(scratch, ["load a; satu -1", "load a; rmgreen"]);
  expectPixels(spared!, (x, y, channel) => (x < 2 ? 30_000 : pixel(x, y, channel)));
  expectPixels(greyed!, (x, y) => pixel(x, y, 0) * 1.71516, 0.6);
});

test("split writes channels and colour models", async () => {
  const scratch = palette();
  scratch.writeFits(
    "red.fit",
    image((_x, _y, channel) => Number(channel === 0), { channels: 3, bits: 32 }),
  );
  await scratch.script(
    ...["load whole", "split r g b", "split degrees s16 l16 -hsl"],
    ...["load float", "split h s l -hsl", "split h2 s2 v -hsv"],
    ...["load red", "split lightness a_star b_star -lab", "split red_hue s3 l3 -hsl"],
  );
  const wanted: Record<string, (colour: Colour) => number> = {
    g: (colour) => colour[1],
    degrees: (colour) => hsl(colour)[0] / 65535,
    h: (colour) => hsl(colour)[0] / 360,
    s: (colour) => hsl(colour)[1],
    l: (colour) => hsl(colour)[2],
    s2: (colour) => 1 - Math.min(...colour) / Math.max(...colour) || 0,
    v: (colour) => Math.max(...colour),
  };
  for (const [name, value] of Object.entries(wanted))
    expectPixels(scratch.readFits(`${name}.fit`), (x, y) => 65535 * value(colourAt(x, y)), 0.51);
  expectPixels(scratch.readFits("red_hue.fit"), 65535);
  // The red of sRGB, as ICC profiles give it.
  for (const [name, value] of Object.entries({ lightness: 0.5429, a_star: 80.81, b_star: 69.89 }))
    expect(scratch.readFits(`${name}.fit`).data[0]! / value).toBeCloseTo(1, 3);
});

test("unpurple -starmask changes only the surroundings of stars", async () => {
  const scratch = new Scratch();
  const light = (x: number, y: number): number =>
    3000 + 30_000 * Math.exp(-((x - 40) ** 2 + (y - 30) ** 2) / 8) + noise(20)(x, y, 0);
  const pixel = (x: number, y: number, channel: number): number => Math.round(light(x, y) * [1, 0.6, 1.2][channel]!);
  scratch.writeFits("a.fit", image(pixel, { width: 90, height: 70, channels: 3 }));
  const [found] = await results(scratch, ["load a; unpurple -starmask -blue=0.14 -thresh=0.25"]);
  // The star's FWHM is 4.7, and the disc's radius twice that.
  expectPixels(
    found!,
    (x, y, channel) => {
      const distance = Math.hypot(x - 40, y - 30);
      if (channel < 2 || distance > 10.5) return pixel(x, y, channel);
      if (distance > 8.5) return found!.adu[(2 * 70 + y) * 90 + x]!;
      return 65535 * tiedBlue(pixel(x, y, 1) / 65535, pixel(x, y, 2) / 65535);
    },
    0.51,
  );
});
