import { expect, test } from "vitest";
import { expectPixels, noise, type Pixel, ramp, Scratch } from "../../../support/index.js";
import { dng, HEIGHT } from "./files.js";

const colourAt = (x: number, y: number): number => (x % 2) + ((HEIGHT - 1 - y) % 2);
const LEVELS = [2500, 4500, 1500];
const flat: Pixel = (x, y) => LEVELS[colourAt(x, y)]!;
const coloured: Pixel = (_, __, channel) => LEVELS[channel]!;

/** Loads `a.dng` with each string of hints, and gives the results by the same strings. */
async function developed(scratch: Scratch, ...hints: string[]) {
  await scratch.script(...hints.flatMap((words, index) => [`load a "-hints=${words}"`, `save r${index}`]));
  return (words: string) => scratch.readFits(`r${hints.indexOf(words)}.fit`);
}

test("raw data is cut to the active area, and keeps its values, pattern and exposure data", async () => {
  const scratch = new Scratch();
  scratch.write("a.dng", dng(ramp, { 50829: Uint16Array.of(1, 3, 14, 23), 274: 6 }));
  expect(await scratch.script("load a", "save b")).toContain("Reading RAW: file a.dng, 1 layer(s), 20x13 pixels");
  const saved = scratch.readFits("b.fit");
  expectPixels(saved, (x, y) => ramp(x + 3, y + 2, 0));
  const keys = ["BITPIX", "BAYERPAT", "ROWORDER", "EXPTIME", "ISOSPEED", "INSTRUME", "DATE-OBS"];
  expect(keys.map(saved.card)).toEqual([16, "RGGB", "BOTTOM-UP", 120.5, 1600, "Acme One", "2024-03-09T21:15:02"]);
});

test("Bayer and X-Trans files demosaic to their colours", async () => {
  const scratch = new Scratch();
  const xtrans = [..."GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"].map((colour) => "RGB".indexOf(colour));
  const pixel: Pixel = (x, y) => LEVELS[xtrans[6 * ((HEIGHT - 1 - y) % 6) + (x % 6)]!]!;
  scratch.write("1.dng", dng(flat, { 50829: Uint16Array.of(0, 0, 15, 24) }));
  scratch.write("2.dng", dng(pixel, { 33421: Uint16Array.of(6, 6), 33422: Uint8Array.from(xtrans) }));
  await scratch.script("convert c -debayer -out=out", "load 2.dng -hints=no-cfa", "save out/hinted");
  for (const name of ["c_00001", "c_00002", "hinted"]) expectPixels(scratch.readFits(`out/${name}.fit`), coloured, 1);
});

test("hints choose the form of the result, the black point and the white balance", async () => {
  const scratch = new Scratch();
  scratch.write("a.dng", dng(flat));
  const apart: Pixel = (x, y, channel) => (colourAt(x, y) === channel ? flat(x, y, 0) : 0);
  const cases: [hints: string, channels: number, Pixel | number][] = [
    ["raw", 3, apart],
    ["bayer-drizzle", 3, apart],
    ["black-point-correction camera-white-balance raw cfa", 1, flat],
    ["no-cfa", 3, coloured],
    ["raw no-bayer-drizzle", 3, coloured],
    ["super-pixels", 3, coloured],
    ["super-pixels no-super-pixels", 1, flat],
    ["black-point-correction", 1, (x, y) => flat(x, y, 0) - 500],
    ["black-point-correction camera-white-balance", 1, 4000],
    ["auto-white-balance", 1, 4500],
    ["auto-white-balance no-auto-white-balance camera-white-balance no-camera-white-balance", 1, flat],
    ["black-point-correction no-black-point-correction", 1, flat],
  ];
  const result = await developed(scratch, ...cases.map(([hints]) => hints));
  for (const [hints, channels, pixel] of cases) {
    expect([hints, result(hints).channels, result(hints).card("BAYERPAT")]).toEqual([
      hints,
      channels,
      channels === 1 ? "RGGB" : null,
    ]);
    expectPixels(result(hints), pixel, 1);
  }
  expect(result("super-pixels")).toMatchObject({ width: 12, height: 8 });
});

test("hints choose the demosaicing method, as the setting does", async () => {
  const scratch = new Scratch();
  const methods = ["bilinear", "vng", "ppg", "ahd"];
  scratch.write(
    "a.dng",
    dng((x, y) => flat(x, y, 0) + noise(200)(x, y, 0)),
  );
  await scratch.script(
    ...methods.flatMap((name) => [`set debayer.interpolation=${name}`, `convert ${name} -debayer -out=out`]),
  );
  const result = await developed(scratch, ...methods);
  for (const name of methods) {
    const { adu } = scratch.readFits(`out/${name}_00001.fit`);
    expectPixels(result(name), (x, y, channel) => adu[x + 24 * (y + HEIGHT * channel)]!, 0.6);
  }
  expect(new Set(methods.map((name) => result(name).data.join())).size).toBe(methods.length);
});

test("interpolate-as-4-colors evens out the two greens", async () => {
  const scratch = new Scratch();
  scratch.write(
    "a.dng",
    dng((x, y) => flat(x, y, 0) + (colourAt(x, y) === 1 ? 400 * (x % 2) : 0) + noise(5)(x, y, 0)),
  );
  const hints = ["vng interpolate-as-4-colors", "vng interpolate-as-4-colors no-interpolate-as-4-colors"];
  const result = await developed(scratch, ...hints);
  const [even, mazy] = hints.map((words) => {
    const green = result(words).adu.subarray(24 * HEIGHT, 2 * 24 * HEIGHT);
    return Math.max(...green) - Math.min(...green);
  });
  expect(even).toBeLessThan(60);
  expect(mazy).toBeGreaterThan(390);
});
