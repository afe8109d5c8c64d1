import { expect, test } from "vitest";
import { expectPixels, image, noise, Scratch, type Fits, type Pixel } from "../../support/index.js";

const grainy: Pixel = (x, y, c) => 20_000 + noise(500)(x, y, c);

function pixelsOf({ width, height, adu }: Fits): Pixel {
  return (x, y, channel) => adu[(channel * height + y) * width + x]!;
}

function around(reach: number): number[] {
  return Array.from({ length: 2 * reach + 1 }, (_, index) => index - reach);
}

test("fmedian gives the median of every size of window, with a mirrored border", async () => {
  const scratch = new Scratch();
  const [width, height, sizes] = [140, 9, [3, 5, 7, 9, 11, 13, 15]];
  scratch.writeFits("a.fit", image(grainy, { width, height }));
  const runs = sizes.flatMap((size) => ["load a", `fmedian ${size} 1`, `save o${size}`]);
  await scratch.script(...runs, "load a", "fmedian 3 0.25", "save blend");
  const pixel = pixelsOf(scratch.readFits("a.fit"));
  const reflected = (place: number, last: number): number => last - Math.abs(last - Math.abs(place));
  const median = (x: number, y: number, size: number): number => {
    const row = (dy: number): number[] =>
      around(size >> 1).map((dx) => pixel(reflected(x + dx, width - 1), reflected(y + dy, height - 1), 0));
    return Float64Array.from(around(size >> 1).flatMap(row)).sort()[(size * size) >> 1]!;
  };
  for (const size of sizes) expectPixels(scratch.readFits(`o${size}.fit`), (x, y) => median(x, y, size));
  expectPixels(scratch.readFits("blend.fit"), (x, y) => 0.25 * median(x, y, 3) + 0.75 * pixel(x, y, 0), 0.51);
  expect(await scratch.failure("load a", "fmedian 4 1")).toContain("must be odd");
});

test("rgradient subtracts the turned and shifted copies, and lifts the result to 0", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x, y) => (x === 15 && y === 9 ? 3000 : 1000), { width: 24, height: 20 }),
  );
  await scratch.script("load a", "rgradient 12 10 2 90", "save o");
  const pixel = pixelsOf(scratch.readFits("o.fit"));
  expect([pixel(15, 9, 0), pixel(12, 14, 0), pixel(12, 4, 0), pixel(3, 3, 0)]).toEqual([6000, 0, 0, 2000]);
});

test("wavelet layers are differences of smoothings, and wrecons starts from them each time", async () => {
  const scratch = new Scratch();
  const [width, height] = [1100, 12];
  scratch.writeFits("a.fit", image(grainy, { width, height }));
  const again = ["wrecons 0 0 1", "save coarse", "wrecons 2 1 1", "save sharp"];
  await scratch.script(
    "load a",
    "extract 3",
    "wavelet 3 2",
    "mirrory",
    ...again,
    "wavelet 2 1",
    "wrecons 0 1",
    "save linear",
  );
  const read = (name: string): Fits => scratch.readFits(`${name}.fit`);
  const smoothed = (source: Pixel, kernel: number[], spacing: number): Pixel => {
    const at = (place: number, tap: number, length: number): number =>
      Math.min(Math.max(place + (tap - (kernel.length >> 1)) * spacing, 0), length - 1);
    const total = kernel.reduce((sum, weight) => sum + weight) ** 2;
    const row = (x: number, y: number): number =>
      kernel.reduce((sum, weight, tap) => sum + weight * source(at(x, tap, width), y, 0), 0);
    const pixel: Pixel = (x, y) => kernel.reduce((sum, weight, tap) => sum + weight * row(x, at(y, tap, height)), 0);
    const { data } = image(pixel, { width, height });
    return (x, y) => data[y * width + x]! / total;
  };
  const original = pixelsOf(read("a"));
  const once = smoothed(original, [1, 4, 6, 4, 1], 1);
  const twice = smoothed(once, [1, 4, 6, 4, 1], 2);
  expectPixels(read("layer00"), (x, y) => original(x, y, 0) - once(x, y, 0));
  expectPixels(read("layer01"), (x, y) => once(x, y, 0) - twice(x, y, 0));
  expectPixels(read("layer02"), twice);
  expectPixels(read("coarse"), twice, 0.51);
  expectPixels(read("sharp"), (x, y) => 2 * original(x, y, 0) - once(x, y, 0), 0.51);
  expectPixels(read("linear"), smoothed(pixelsOf(read("sharp")), [1, 2, 1], 1), 0.51);
  expect(await scratch.failure("load a", "wavelet 3 2", "binxy 2", "wrecons 1 1 1")).toContain("Run wavelet first");
});
