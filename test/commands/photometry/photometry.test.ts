import { PNG } from "pngjs";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type FitsImage, Random } from "../../night/index.js";
import { image, Scratch } from "../../support/index.js";

type Star = [x: number, y: number, flux: number];

const [WIDTH, HEIGHT, SIGMA, SKY, GAIN] = [150, 100, 1.6, 400, 1.5];
const STARS: Star[] = [
  [40, 30, 60_000],
  [100, 35, 90_000],
  [70, 70, 150_000],
];
const AT = "-at=40,70 -refat=100,65 -refat=70,30";
const SETUP = "setphot -aperture=6.5 -inner=9 -outer=16";
/** The target against the mean of its references. */
const DIFFERENCE = 2.5 * Math.log10(2);
const SOLUTION = {
  CTYPE1: "RA---TAN",
  CTYPE2: "DEC--TAN",
  CRVAL1: 100,
  CRVAL2: 0,
  CRPIX1: 41,
  CRPIX2: 31,
  CD1_1: -0.001,
  CD2_2: 0.001,
};

/** Gaussian stars, with the noise of their photons unless there is no seed. */
function frame(stars: Star[], seed?: number, cards: FitsImage["cards"] = {}): FitsImage {
  const random = new Random(seed ?? 0);
  const light = (x: number, y: number, [column, row, flux]: Star): number =>
    (flux * Math.exp(-((x - column) ** 2 + (y - row) ** 2) / (2 * SIGMA ** 2))) / (2 * Math.PI * SIGMA ** 2);
  const pixel = (x: number, y: number): number => {
    const level = stars.reduce((sum, star) => sum + light(x, y, star), SKY);
    return Math.min(65535, Math.round(level + random.normal() * (seed === undefined ? 1 : Math.sqrt(level / GAIN))));
  };
  return image(pixel, { width: WIDTH, height: HEIGHT, cards });
}

function moved(stars: Star[], dx: number, dy: number, factor: (star: number) => number = () => 1): Star[] {
  return stars.map(([x, y, flux], index) => [x + dx, y + dy, flux * factor(index)]);
}

function rowsOf(text: string): number[][] {
  const lines = text.split("\n").map((line) => line.replace(/^log: /, ""));
  return lines.filter((line) => /^\d[\d.]* \S+ \S+/.test(line)).map((line) => line.split(" ").map(Number));
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

describe("light_curve", () => {
  test("finds a planted dip through drift and clouds, with errors that match the scatter", async () => {
    const scratch = new Scratch();
    const dip = (index: number): number => (index >= 30 && index < 50 ? 0.98 : 1);
    const frames = Array.from({ length: 80 }, (_, index) => {
      const cloud = 0.8 + 0.2 * Math.cos(index);
      const stars = moved(
        STARS,
        0.23 * index + (index > 60 ? 9 : 0),
        -0.1 * index,
        (star) => cloud * (star ? 1 : dip(index)),
      );
      const start = new Date(Date.UTC(2024, 2, 2, 1, 5 * index)).toISOString().slice(0, 19);
      return frame(stars, index, { "DATE-OBS": start, EXPTIME: 60, EGAIN: GAIN });
    });
    scratch.writeSequence("a_", frames);
    const log = await scratch.script(SETUP, `light_curve a 0 ${AT}`);
    expect(log).toContain("Photometry for star at 40.5, 69.5 in image 0");
    expect(log).toContain("Calibrated data for 80 points of the light curve, 0 excluded");

    const text = scratch.read("light_curve.dat");
    expect(text).toMatch(/^#JD_UT \(\+ 2460371\)\n# JD_UT V-C err\n2460371\.542014 [^]*\d$/);
    const pulls = rowsOf(text).map(
      ([, magnitude, error], index) => (magnitude! - DIFFERENCE + 2.5 * Math.log10(dip(index))) / error!,
    );
    expect(Math.abs(mean(pulls))).toBeLessThan(0.35);
    expect(Math.abs(mean(pulls.slice(30, 50)))).toBeLessThan(0.7);
    expect(Math.abs(Math.sqrt(mean(pulls.map((pull) => pull ** 2))) - 1)).toBeLessThan(0.2);
    expect(Math.max(...rowsOf(text).map((row) => row[2]!))).toBeLessThan(0.01);

    const { data } = PNG.sync.read(readFileSync(scratch.path("light_curve.png")));
    expect(data.filter((red, at) => at % 4 === 0 && data[at + 2]! - red > 140).length).toBeGreaterThan(80 * 30);
  });

  test("follows registration through a meridian flip, from the reference frame", async () => {
    const scratch = new Scratch();
    const flipped = STARS.map(([x, y, flux]): Star => [WIDTH - 1 - x, HEIGHT - 1 - y, flux]);
    scratch.writeSequence("a_", [frame(flipped), frame(STARS), frame(STARS), frame(moved(STARS, -36, 0))]);
    const matrices = ["-1 0 149 0 -1 99", "1 0 0 0 1 0", "1 0 0 0 1 0", "1 0 36 0 1 0"];
    const records = matrices.map((matrix) => `R0 3 3 1 0 0 9 H ${matrix} 0 0 1\n`).join("");
    scratch.write("a_.seq", `S 'a_' 1 4 3 5 1 6 0 0 0\nL 1\nI 1 1\nI 2 1\nI 3 0\nI 4 1\n${records}`);
    const log = await scratch.script("setphot -dyn_ratio=3", `light_curve a 0 -autoring ${AT}`);
    expect(log).toMatch(/ring radii to 15\.\d and 23\.\d \(FWHM is 3\.7/);
    expect(log).toContain("failed for image 3 (aperture beyond the edge");
    const rows = rowsOf(scratch.read("light_curve.dat"));
    expect(rows.map((row) => row[0])).toEqual([1, 2]);
    for (const row of rows) expect(row[1]).toBeCloseTo(DIFFERENCE, 3);
  });

  test("takes places in the sky, and passes over the listed stars that it cannot use", async () => {
    const scratch = new Scratch();
    const stars: Star[] = [...STARS, [120, 75, 2_000_000]];
    scratch.writeSequence(
      "a_",
      [0, 1].map((shift) => frame(moved(stars, shift, 0), undefined, SOLUTION)),
    );
    await scratch.script(SETUP, "light_curve a 0 -wcs=100,0 -refwcs=99.94,0.005 -refat=70,30");
    const direct = scratch.read("light_curve.dat");
    expect(rowsOf(direct)[1]![1]).toBeCloseTo(DIFFERENCE, 3);

    const list = ["# stars", "Type;Name;HFR;Ra;Dec", "Comp1;a;;99,94;0,005", "Target;V 1;;100;0", "Var;v;;99,92;0,045"];
    scratch.write(
      "list.csv",
      [...list, "Comp2;b;;99,97;0,04", "Comp1;far;;10;0", "Comp1;bright;;99,92;0,045"].join("\r\n"),
    );
    const log = await scratch.script(SETUP, "light_curve a 0 -ninastars=list.csv");
    expect(log).toMatch(/far lies outside[^]*pixel out of range[^]*bright is not used[^]*Using 2 stars/);
    expect(scratch.read("light_curve.dat")).toBe(direct);
  });

  test.each([
    ["0 -at=40,70", /needs a reference star/],
    ["0 -at=40,70 -at=100,65 -refat=70,30", /one target/],
    ["0 -at=40 -refat=70,30", /-at must be X,Y/],
    ["0 -at=130,20 -refat=70,30", /has no star at 130,20/],
    ["0 -at=40,70 -refat=41,71", /same star/],
    ["0 -wcs=100,0 -refat=70,30", /not plate solved/],
    [`1 ${AT}`, /no channel 1/],
  ])("refuses %s", async (words, message) => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [frame(STARS), frame(STARS)]);
    expect(await scratch.failure(`light_curve a ${words}`)).toMatch(message);
    expect(scratch.exists("light_curve.dat")).toBe(false);
  });
});

describe("seqpsf", () => {
  test("measures flux, width and place, wherever the star lies within a pixel", async () => {
    const scratch = new Scratch();
    scratch.writeSequence(
      "a_",
      [0, 0.25, 0.5, 12].map((shift) => frame(moved(STARS, shift, shift))),
    );
    const rows = rowsOf(
      await scratch.script("seqpsf a 0 -at=42,68", "setphot -aperture=3", "seqpsf a -at=40,70 -followstar -out=o.csv"),
    );
    expect(rows.map((row) => row.slice(6, 8))).toEqual([
      [40.5, 69.5],
      [40.75, 69.25],
      [41, 69],
      [52.5, 57.5],
    ]);
    for (const [, magnitude, , fwhm, , sky] of rows) {
      expect(magnitude).toBeCloseTo(-2.5 * Math.log10(60_000), 2);
      expect(fwhm).toBeCloseTo(2.3548 * SIGMA, 1);
      expect(sky).toBeCloseTo(SKY, 0);
    }
    // Square pixels widen the star by a twelfth in variance.
    const enclosed = 60_000 * (1 - Math.exp(-9 / (2 * (SIGMA ** 2 + 1 / 12))));
    const [header, ...lines] = scratch.read("o.csv").trim().split("\n");
    expect(header).toBe("image,magnitude,error,fwhm,amplitude,background,x,y,JD_UT");
    expect(lines).toHaveLength(4);
    for (const line of lines) expect(Number(line.split(",")[1])).toBeCloseTo(-2.5 * Math.log10(enclosed), 2);
  });

  test("counts the pixels on the aperture's rim by their exact share", async () => {
    const scratch = new Scratch();
    const plain = frame([[40.3, 30.4, 60_000]]);
    const lift = (x: number, y: number): number => (Math.hypot(x - 40, y - 30) < 7 ? 100 : 0);
    const lifted = image((x, y) => plain.data[y * WIDTH + x]! + lift(x, y), { width: WIDTH, height: HEIGHT });
    scratch.writeSequence("a_", [plain, lifted]);
    const rows = rowsOf(await scratch.script("setphot -aperture=3.3", "seqpsf a -at=40,70"));
    const [before, after] = rows.map((row) => 10 ** (-0.4 * row[1]!));
    expect((after! - before!) / 100).toBeCloseTo(Math.PI * 3.3 ** 2, 0.7);
  });

  test("takes a star of hardly more than a pixel, but no hot pixel", async () => {
    const scratch = new Scratch();
    const sky = frame([]);
    const shares = [1, 0.07];
    const star = (x: number, y: number): number =>
      10_000 * (shares[Math.abs(x - 40)] ?? 0) * (shares[Math.abs(y - 30)] ?? 0);
    const hot = (x: number, y: number): number => (x === 100 && y === 60 ? 10_000 : 0);
    const sharp = image((x, y) => sky.data[y * WIDTH + x]! + star(x, y) + hot(x, y), { width: WIDTH, height: HEIGHT });
    scratch.writeSequence("a_", [sharp, sharp]);
    const rows = rowsOf(await scratch.script("seqpsf a -at=40,70"));
    expect(rows[1]![1]).toBeCloseTo(-2.5 * Math.log10(10_000 * 1.14 ** 2), 2);
    expect(await scratch.failure("seqpsf a -at=100,40")).toContain("no star");
  });

  test("is calibrated by a known star in each frame, until that is undone", async () => {
    const scratch = new Scratch();
    scratch.writeSequence(
      "a_",
      [1, 0.5].map((cloud) => frame(moved(STARS, 0, 0, () => cloud))),
    );
    const target = "seqpsf a 0 -at=40,70";
    const log = await scratch.script("seqpsf a 0 -at=70,30", "setmagseq 10", target, "sequnsetmag", target);
    const magnitudes = rowsOf(log)
      .slice(2)
      .map((row) => Number(row[1]!.toFixed(1)));
    expect(magnitudes).toEqual([11, 11, -11.9, -11.2]);
    expect(await scratch.failure("seqsetmag 10")).toContain("seqpsf");
  });

  test("takes the selected star, and the scale of setmag", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [frame(STARS), frame(moved(STARS, 20, 0))]);
    const log = await scratch.script(
      "load a_00002",
      "boxselect 80 20 20 20",
      "setmag 10",
      "boxselect 50 60 20 20",
      "seqpsf",
      "unsetmag",
      "seqpsf .",
    );
    expect(rowsOf(log).map((row) => [Number(row[1]!.toFixed(1)), row[6]])).toEqual([
      [11, 40.5],
      [11, 60.5],
      [-11.9, 40.5],
      [-11.9, 60.5],
    ]);
    expect(await scratch.failure("load a_00001", "setmag 10")).toContain("boxselect");
  });
});

test("setphot switches between fixed and dynamic apertures", async () => {
  const scratch = new Scratch();
  const changes = ["", "-dyn_ratio=3", "-gain=1", "-aperture=8", "-force_radius=no", "-dyn_ratio=9 -min_val=5"];
  const log = await scratch.script(...changes.map((change) => `setphot ${change}`));
  const sizes = [...log.matchAll(/aperture: (\S+) \((\w+)/g)].map(([, size, kind]) => `${size} ${kind}`);
  expect(sizes).toEqual(["10.0 forced", "3.0 times", "3.0 times", "8.0 forced", "3.0 times", "8.0 forced"]);
  expect(log).toContain("gain: 1.000000 e-/ADU, using pixels with values ]5.000000, 60000.000000[");
  expect(await scratch.failure("setphot -inner=40", "seqpsf a -at=1,1")).toContain("not below the outer radius");
});
