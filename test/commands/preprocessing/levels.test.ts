import { describe, expect, test } from "vitest";
import type { FitsImage } from "../../night/index.js";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";

type Cards = NonNullable<FitsImage["cards"]>;
const size = { width: 48, height: 32 };
const usual = { EXPTIME: 60, GAIN: 100, OFFSET: 50, "CCD-TEMP": -10, FILTER: "Ha", ROWORDER: "TOP-DOWN" };
const warnings = (log: string) => log.match(/Warning: .*/g) ?? [];

function noisy(level: number, cards: Cards = {}, seed = level): FitsImage {
  const grain = noise(Math.sqrt(level) / 2, seed);
  return image((x, y) => level + grain(x, y, 0), { ...size, cards: { ...usual, ...cards } });
}

function floats(pixel: Pixel | number, cards: Cards = {}): FitsImage {
  return image(pixel, { ...size, bits: 32, cards });
}

function night(): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence(
    "l_",
    [1, 2, 3].map((seed) => noisy(900, { IMAGETYP: "Light Frame", "CCD-TEMP": -10 + seed / 4 }, seed)),
  );
  scratch.writeFits("bias.fit", noisy(500, { EXPTIME: 0, FILTER: "L", "CCD-TEMP": 5 }));
  scratch.writeFits("dark.fit", noisy(520, { EXPTIME: 60.2, FILTER: "L" }));
  scratch.writeFits("flat.fit", noisy(30_000, { EXPTIME: 2, FILTER: "HA", "CCD-TEMP": 15 }));
  return scratch;
}

describe("masters", () => {
  test("a tidy night gets no warning", async () => {
    const log = await night().script(
      "calibrate l -dark=dark -flat=flat",
      "stack pp_l rej 3 3 -norm=addscale",
      "calibrate_single dark -bias=bias",
      "calibrate l -bias=bias -dark=pp_dark -flat=flat",
      "calibrate l -dark=dark -prefix=d_",
      "calibrate d_l -flat=flat",
    );
    expect(warnings(log)).toEqual([]);
  });

  test.each([
    ["dark", { OFFSET: 10 }, /OFFSET 10, but l_00001.fit has 50/],
    ["bias", { OFFSET: 10 }, /OFFSET 10/],
    ["dark", { "CCD-TEMP": 0 }, /CCD-TEMP 0.*temperature/],
    ["dark", { ROWORDER: "BOTTOM-UP" }, /row order/],
    ["flat", { ROWORDER: "BOTTOM-UP" }, /row order/],
    ["flat", { FILTER: "OIII" }, /FILTER 'OIII', but l_00001.fit has 'Ha'/],
    ["flat", { IMAGETYP: "Master Dark" }, /is a dark/],
  ])("a %s with %o is named", async (role, cards, wanted) => {
    const scratch = night();
    scratch.writeFits("odd.fit", noisy(role === "flat" ? 30_000 : 510, cards));
    const log = await scratch.script(`calibrate l -${role}=odd ${role === "flat" ? "-dark=dark" : ""}`);
    expect(warnings(log)).toEqual([expect.stringMatching(wanted)]);
  });

  test("every light is compared, by its header and by its level", async () => {
    const scratch = night();
    scratch.writeFits("l_00003.fit", noisy(300, { OFFSET: 10 }));
    const log = await scratch.script("calibrate l -dark=dark");
    expect(log).toMatch(/Warning: the dark dark.fit has OFFSET 50, but l_00003.fit has 10/);
    expect(log).toMatch(/Warning: many pixels of l_00003.fit become negative/);
  });

  test("a bias that is subtracted twice is named, also where the sky stays above 0", async () => {
    const scratch = night();
    const sunk = await scratch.script("calibrate l -bias=bias -dark=dark", "stack pp_l rej 3 3");
    expect(sunk).toMatch(/Warning: many pixels .* negative[^]*Warning: 100% of the stack is negative/);
    scratch.writeFits("bright.fit", noisy(5000));
    const log = await scratch.script("calibrate_single bright -bias==500 -dark=dark");
    expect(warnings(log)).toEqual([expect.stringMatching(/subtracted twice/)]);
  });

  test("a flat needs something to take the offset off", async () => {
    expect(await night().script("calibrate l -flat=flat")).toMatch(/Warning: without a bias or a dark/);
  });

  test.each([65_535, 16_383])("flats that clip at %i are named wherever they are used", async (white) => {
    const scratch = night();
    const flat = image((x) => Math.min(white, Math.round(white * (0.7 + x / 80))), size);
    scratch.writeSequence("f_", [flat, flat, flat]);
    for (const line of ["calibrate f -bias==500", "stack f rej 3 3 -out=m", "calibrate l -dark=dark -flat=m"])
      expect(warnings(await scratch.script(line))).toEqual([expect.stringMatching(/saturated in 50%/)]);
  });

  test("live stacking tells of each fault once", async () => {
    const scratch = night();
    scratch.writeFits("odd.fit", noisy(1500, { OFFSET: 150 }));
    const { stdout } = await scratch.attempt(["start_ls -dark=odd", "livestack l_00001.fit", "livestack l_00002.fit"]);
    expect(warnings(stdout)).toEqual([expect.stringMatching(/OFFSET 150/), expect.stringMatching(/negative/)]);
  });
});

describe("mixtures and guesses", () => {
  test.each([
    [{ FILTER: "OIII" }, /2 filters: FILTER 'Ha' in 3 like \S+; 'OIII' in 1/],
    [{ EXPTIME: 300 }, /2 exposures/],
    [{ BAYERPAT: "RGGB", XBAYROFF: 1 }, /2 Bayer patterns: BAYERPAT 'RGGB' in 3 like \S+; 'GRBG' in 1/],
  ])("a frame with %o", async (cards, wanted) => {
    const scratch = new Scratch();
    const plain = noisy(900, { BAYERPAT: "RGGB" });
    scratch.writeSequence("in/a_", [plain, plain]);
    scratch.writeSequence("in/b_", [plain, noisy(900, { BAYERPAT: "RGGB", ...cards })]);
    const lines = ["cd in", "convert c -out=..", "merge a b ../m", "cd ..", "stack c median", "stack m sum"];
    expect(warnings(await scratch.script(...lines))).toEqual(Array(4).fill(expect.stringMatching(wanted)));
  });

  test("an assumed pattern is named", async () => {
    const scratch = night();
    const lines = ["convert c -debayer -out=c", "calibrate l -debayer", "load flat", "grey_flat"];
    const log = await scratch.script("set debayer.pattern=1", ...lines);
    expect(log.match(/Warning: \S+ has no BAYERPAT, so the pattern BGGR/g)).toHaveLength(3);
  });
});

describe("the scale of floats", () => {
  test.each([
    ["one stray pixel", floats((x, y) => (x + y === 0 ? 11 : 0.2)), 0.2, 0.2],
    ["a bright trail", floats((x, y) => (y === 0 && x < 12 ? 40 : 0.2)), 0.2, 0.2],
    ["counts of which only some pass 10", floats((x) => (x < 4 ? 50 : 6)), 6, 6 / 65535],
    ["counts among fractions", floats(0.25 * 65535), 0.25, 0.25],
  ])("%s", async (_, odd, others, wanted) => {
    const scratch = new Scratch();
    scratch.writeSequence("l_", [floats(others), odd, floats(others)]);
    await scratch.script("stack l rej n -out=a", "convert f -fitseq -out=f", "cd f", "stack f rej n -out=../b");
    for (const name of ["a.fit", "b.fit"]) expect(scratch.readFits(name).data[500]! / wanted).toBeCloseTo(1, 4);
  });

  test.each([
    ["faint counts beside counts", floats(1000), floats(0.5), 999.5],
    ["fractions beside counts", floats(1000), floats(100 / 65535), 900],
    ["faint counts beside integers", image(1000, size), floats(5), 995],
    ["hot fractions beside fractions", floats(0.2), floats((_, y) => (y === 0 ? 11 : 0.05)), 0.15 * 65535],
  ])("a dark of %s", async (_, light, dark, wanted) => {
    const scratch = new Scratch();
    scratch.writeFits("l.fit", light);
    scratch.writeFits("dark.fit", dark);
    await scratch.script("calibrate_single l -dark=dark");
    expect(scratch.readFits("pp_l.fit").adu[500]).toBeCloseTo(wanted, 1);
  });
});

describe("a missing pixel", () => {
  const inHole = (x: number, y: number) => (x === 7 && y === 12) || (x >= 20 && x < 36 && y >= 8 && y < 24);
  const holed =
    (level: number, hole: number): Pixel =>
    (x, y) =>
      inHole(x, y) ? hole : level;
  const XTRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG";

  test.each([
    ["-dark=dark", "RGGB"],
    ["-bias=dark", "RGGB"],
    ["-bias==1000", "RGGB"],
    ["-dark=dark -opt=exp", "RGGB"],
    ["-dark=dark -debayer", "RGGB"],
    ["-dark=dark -debayer", XTRANS],
  ])("stays missing through %s of %s, and darkens no neighbour", async (options, BAYERPAT) => {
    const scratch = new Scratch();
    scratch.writeFits("l.fit", floats(holed(3000, NaN), { BAYERPAT, EXPTIME: 1 }));
    scratch.writeFits("dark.fit", image(1000, { ...size, cards: { EXPTIME: 1 } }));
    await scratch.script(`calibrate_single l ${options}`);
    expectPixels(scratch.readFits("pp_l.fit"), holed(2000, 0), 1);
  });

  test("of a dark leaves no uncalibrated pixel", async () => {
    const scratch = new Scratch();
    scratch.writeFits("l.fit", image(3000, size));
    scratch.writeFits("dark.fit", floats(holed(1000, NaN)));
    await scratch.script("calibrate_single l -dark=dark");
    expectPixels(scratch.readFits("pp_l.fit"), holed(2000, 0));
  });

  test("is no neighbour to repair a hot pixel from", async () => {
    const scratch = new Scratch();
    scratch.writeFits("l.fit", floats(holed(3000, NaN)));
    scratch.writeFits(
      "dark.fit",
      image((x, y) => (x === 8 && y === 12 ? 9000 : 1000), size),
    );
    await scratch.script("calibrate_single l -dark=dark -cc=dark");
    expectPixels(scratch.readFits("pp_l.fit"), holed(2000, 0));
  });
});
