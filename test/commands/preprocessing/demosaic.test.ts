import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";

const cards = { BAYERPAT: "GRBG", ROWORDER: "TOP-DOWN", XPIXSZ: 3 };
const mosaic = (scene: Pixel) =>
  image((x, y) => scene(x, y, ((x + 1) % 2) + (y % 2)), { width: 150, height: 140, cards });

async function demosaiced(scene: Pixel, methods: string[]) {
  const scratch = new Scratch();
  scratch.writeFits("raw.fit", mosaic(scene));
  await scratch.script(
    ...methods.flatMap((name) => [
      `set debayer.interpolation=${name}`,
      `calibrate_single raw -debayer -prefix=${name}`,
    ]),
  );
  return methods.map((name) => scratch.readFits(`${name}raw.fit`));
}

/** The largest error, away from the border. */
function worstError(
  { adu, width, height }: { adu: Float64Array; width: number; height: number },
  scene: Pixel,
): number {
  const wanted = image(
    (x, y, channel) => (Math.min(x, y, width - 1 - x, height - 1 - y) < 6 ? NaN : scene(x, y, channel)),
    { width, height, channels: 3 },
  );
  return adu.reduce((worst, value, at) => Math.max(worst, Math.abs(value - wanted.data[at]!) || 0), 0);
}

test("every method restores a coloured slope", async () => {
  const scene: Pixel = (x, y, channel) => 2000 + 20 * x + 30 * y + 5000 * channel;
  for (const result of await demosaiced(scene, ["0", "vng", "ppg", "2", "photometric"]))
    expect(worstError(result, scene)).toBeLessThan(0.1);
});

test("the adaptive methods follow an edge, which bilinear smears", async () => {
  const scene: Pixel = (x) => (x < 71 ? 5000 : 25_000);
  const [bilinear, vng, ppg, ahd] = (await demosaiced(scene, ["bilinear", "1", "ppg", "ahd"])).map((each) =>
    worstError(each, scene),
  );
  expect(bilinear).toBeCloseTo(10_000, 0);
  expect(vng).toBeLessThan(5000);
  expect(Math.max(ppg!, ahd!)).toBeLessThan(1);
});

test("photometric keeps the colour of a star, which RCD turns towards grey", async () => {
  const peaks = [12_000, 10_000, 4000];
  const scene: Pixel = (x, y, channel) => 1000 + peaks[channel]! * 2 ** (-((x - 70.3) ** 2 + (y - 60.6) ** 2) / 2.25);
  const [photometric, rcd] = (await demosaiced(scene, ["photometric", "rcd"])).map(({ adu }) => {
    const flux = (channel: number) =>
      adu
        .subarray((channel * adu.length) / 3, ((channel + 1) * adu.length) / 3)
        .reduce((sum, value) => sum + value - 1000, 0);
    return flux(0) / flux(2);
  });
  expect(photometric).toBeCloseTo(3, 1);
  expect(rcd).toBeLessThan(2.7);
});

test("super-pixels are half the size", async () => {
  const scene: Pixel = (x, y, channel) => 2000 + 20 * x + 300 * y + 5000 * channel;
  const [result] = await demosaiced(scene, ["superpixel"]);
  expect([result!.width, result!.height, result!.card("XPIXSZ")]).toEqual([75, 70, 6]);
  expectPixels(result!, (x, y, channel) => scene(2 * x + 1 - channel / 2, 2 * y + channel / 2, channel));
});

test("fix_xtrans finds and levels a rectangle of focus pixels, and leaves a clean dark alone", async () => {
  const [scratch, size, grain] = [new Scratch(), { width: 480, height: 360 }, noise(3)];
  const isFocus = (x: number, y: number) =>
    x >= 100 && x < 391 && y >= 60 && y < 280 && x % 3 === 1 && [0, 4].includes(y % 12);
  const clean: Pixel = (x, y) => 1024 + grain(x, y, 0) + ((31 * x + 17 * y) % 997 === 0 ? 9000 : 0);
  scratch.writeFits(
    "dark.fit",
    image((x, y) => clean(x, y, 0) + 12 * Number(isFocus(x, y)), size),
  );
  scratch.writeFits("clean.fit", image(clean, size));
  scratch.writeFits(
    "light.fit",
    image((x, y) => clean(x, y, 0) + 500, size),
  );
  const log = await scratch.script(
    "load dark",
    "fix_xtrans",
    "save fixed",
    "load clean",
    "fix_xtrans",
    "calibrate_single light -dark=dark -fix_xtrans",
  );
  expectPixels(scratch.readFits("fixed.fit"), clean);
  expectPixels(scratch.readFits("pp_light.fit"), 500, 0.5);
  expect(log).toContain("No focus pixels stand out in clean.fit");
});
