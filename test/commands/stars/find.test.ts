import { expect, test } from "vitest";
import { Scratch } from "../../support/index.js";
import { field, moffat, readList, SKY, star, type Planted } from "./planted.js";

const OPTICS = { FOCALLEN: 500, XPIXSZ: 4 };
const SOLVED = {
  ...{ CTYPE1: "RA---TAN", CTYPE2: "DEC--TAN", CRPIX1: 61, CRPIX2: 41, CRVAL1: 150, CRVAL2: -20.5 },
  ...{ CD1_1: -0.001, CD1_2: 0, CD2_1: 0, CD2_2: 0.001 },
};
const OVAL = star(60, 40, { amplitude: 20_000, minor: 3, angle: 30 });
const STARS = [OVAL, star(150, 100, { amplitude: 5000 }), star(40, 110, { amplitude: 100 })];

test("findstar writes Siril's list and log lines, also over an empty file", async () => {
  const scratch = new Scratch();
  scratch.writeFits("f.fit", field(STARS));
  scratch.write("a b.lst", "");
  const log = await scratch.script("load f", 'findstar "-out=a b.lst"', "clearstar");
  expect(log).toMatch(/^log: Found 3 Gaussian profile stars in image, channel #0 \(FWHM 3\.\d{6}\)$/m);
  expect(log).toMatch(/^log: The file .*a b\.lst has been created\.$/m);
  const lines = scratch.read("a b.lst").split("\n");
  expect(lines.slice(0, 3)).toEqual([
    "# 3 stars found using the following parameters:",
    "# sigma=1.00 roundness=0.50 radius=5 relax=0 profile=0 minbeta=1.5 max_stars=0 layer=0 minA=0.00 maxA=0.00 maxR=1.00",
    '# star#\tlayer\tB\tA\tbeta\tX\tY\tFWHMx [px]\tFWHMy [px]\tFWHMx ["]\tFWHMy ["]\tangle\tRMSE\tmag\tSat\tProfile\tRA\tDec',
  ]);
  const cells = lines[3]!.split("\t");
  expect(cells.slice(4, 11).join("|")).toBe(
    "     -1.00|     60.50|    109.50|      4.00|      3.00|     -1.00|     -1.00",
  );
  expect(cells.slice(13).join("|")).toBe("    -13.59|0|Gaussian|9990000000.000000|9990000000.000000");
  expect([cells[2]!, cells[3], cells[11], cells[12]].map(Number)).toEqual([
    expect.closeTo(SKY, -0.5),
    expect.closeTo(20_000, -2),
    expect.closeTo(-30, 0),
    expect.closeTo(10, -0.5),
  ]);
});

test("arcseconds come from a solution, the header or setfindstar, and RA and Dec from a solution", async () => {
  const scratch = new Scratch();
  scratch.writeSequence(
    "s_",
    [{ ...SOLVED, ...OPTICS }, OPTICS, {}].map((cards) => field(STARS, { cards })),
  );
  await scratch.script("setfindstar -focal=1000 -pixelsize=4", "seqfindstar s -maxstars=1");
  const lists = [1, 2, 3].map((number) => readList(scratch.read(`cache/s_0000${number}.lst`)));
  expect(lists.map((list) => list.map((fit) => fit.arcseconds.toFixed(1)))).toEqual([["14.4"], ["6.6"], ["3.3"]]);
  expect(lists[0]![0]).toMatchObject({ ra: expect.closeTo(150, 4), dec: expect.closeTo(-20.5, 4) });
});

test("each limit of setfindstar drops its stars", async () => {
  const scratch = new Scratch();
  const [wings, narrow] = [star(150, 40, { fall: moffat, beta: 2, amplitude: 3000 }), star(100, 75, { major: 1.4 })];
  scratch.writeFits("f.fit", field([...STARS, wings, narrow]));
  const wanted = {
    "": [60, 150, 150, 40],
    "-sigma=10": [60, 150, 150],
    "10 0.85": [150, 150],
    "-maxR=0.8": [60],
    "-minA=0.01 -maxA=0.1": [150, 150],
    "-sigma=10 -moffat -minbeta=3": [60, 150],
    "-relax=on -convergence=2": [60, 150, 150, 100, 40],
  };
  const runs = Object.keys(wanted).flatMap((options, at) => [`setfindstar reset ${options}`, `findstar -out=${at}`]);
  const log = await scratch.script("load f", ...runs);
  const found = Object.keys(wanted).map((_, at) => readList(scratch.read(`${at}`)).map((fit) => Math.round(fit.x)));
  expect(found).toEqual(Object.values(wanted));
  expect(log).toContain("log: amplitude range = [0.010000, 0.100000]\n");
  expect(await scratch.failure("setfindstar -radius=2")).toContain("-radius must be a whole number from 3 to 50");
  expect(await scratch.failure("setfindstar -maxR=0.3")).toContain("-maxR must be above -roundness");
});

test("findstar takes a layer or a mosaic's green, and finds large clipped stars but no hot pixels", async () => {
  const scratch = new Scratch();
  scratch.writeFits("c.fit", field([OVAL], { colour: [0.5, 1, 2] }));
  scratch.writeFits("raw.fit", field([OVAL], { cards: { BAYERPAT: "RGGB" } }));
  const small = Array.from({ length: 40 }, (_, at) => star(20 + 9 * at, 20 + 14 * (at % 3), { major: 3 }));
  const hot = [100, 200, 300].map((x) => star(x, 280, { major: 0.1 }));
  const large = star(200.3, 170.6, { amplitude: 2e6, major: 14, fall: moffat, beta: 5 });
  scratch.writeFits("big.fit", field([...small, ...hot, large], { width: 400, height: 300, reach: 100 }));
  await scratch.script(
    ...["load c", "findstar -layer=2 -out=c", "load raw", "findstar -out=raw.lst", "load big", "findstar -out=b"],
  );
  expect(readList(scratch.read("c"))).toMatchObject([{ layer: 2, amplitude: expect.closeTo(40_000, -2) }]);
  expect(readList(scratch.read("raw.lst"))).toMatchObject([{ x: expect.closeTo(60, 1), y: expect.closeTo(40, 1) }]);
  const [first, ...others] = readList(scratch.read("b"), 300);
  expect(first).toMatchObject({ x: expect.closeTo(200.3, 0), y: expect.closeTo(170.6, 0), saturated: true });
  expect(others.length).toBe(40);
  expect(await scratch.script("load raw", "findstar -layer=1")).toContain("-layer=1 does not apply");
});

test("findstar parts close pairs and fits stars at the edge, but leaves defocused rings whole", async () => {
  const scratch = new Scratch();
  const singles = [20, 50, 80, 110, 140, 170].map((x) => star(x, 130));
  const hard = [
    star(40, 40),
    star(45, 44),
    star(100, 40),
    star(107, 40, { amplitude: 7000 }),
    star(2.6, 80),
    star(150, 2.4),
  ];
  scratch.writeFits("f.fit", field([...singles, ...hard]));
  const ring = ({ x, y }: Planted) =>
    [0, 1, 2, 3, 4, 5].map((lobe) => star(x + 4 * Math.cos(1.05 * lobe), y + 4 * Math.sin(1.05 * lobe), { major: 3 }));
  scratch.writeFits("rings.fit", field([40, 100, 160].flatMap((x) => ring(star(x, 75)))));
  await scratch.script("load f", "findstar -out=f.lst", "load rings", "findstar -out=rings.lst");
  const found = readList(scratch.read("f.lst"));
  expect(found).toHaveLength(singles.length + hard.length);
  expect(hard.filter(({ x, y }) => !found.some((fit) => Math.hypot(fit.x - x, fit.y - y) < 0.3))).toEqual([]);
  expect(readList(scratch.read("rings.lst")).map((fit) => Math.round(fit.y))).toEqual([75, 75, 75]);
});

test("psf describes the selected star", async () => {
  const scratch = new Scratch();
  scratch.writeFits("f.fit", field([...STARS, star(45, 25, { major: 0.1, amplitude: 50_000 })]));
  scratch.writeFits("w.fit", field(STARS, { cards: SOLVED, colour: [1, 1, 1] }));
  const box = "boxselect 35 85 50 50";
  const log = await scratch.script("load f", "boxselect 45 95 30 25", "psf", "load w", box, "psf 2");
  for (const line of [
    "PSF photometry Result (Gaussian, monochrome channel):",
    ...["\t\tx0=60.50px", "\t\ty0=109.50px", "\t\tFWHMx=4.00px", "\t\tFWHMy=3.00px", "\t\tr=0.75", "\t\tstatus=fitted"],
    "PSF photometry Result (Gaussian, blue channel):",
    ...["\t\tx0=60.50px\t 10h00m00s J2000", `\t\ty0=109.50px\t-20°30'00" J2000`],
  ])
    expect(log).toContain(`log: ${line}\n`);
  const value = (name: string) => Number(new RegExp(`\t${name}=([-+.e\\d]+)`).exec(log)![1]);
  const flux = (20_000 * Math.PI * 12) / (4 * Math.LN2);
  expect(value("m")).toBeCloseTo(-2.5 * Math.log10(flux), 2);
  expect(value("flux") / flux).toBeCloseTo(1, 2);
  expect(value("signal") / flux).toBeCloseTo(0.9, 1);
  // Of normal noise of 10, with the worst tenth winsorized.
  expect(value("MAD")).toBeCloseTo(7.56, 0);
  expect(await scratch.failure("load f", "psf")).toContain("psf needs a selection");
  expect(await scratch.failure("load f", "boxselect 100 5 30 30", "psf")).toMatch(/log: psf: the /);
  expect(await scratch.failure("load f", "boxselect 60 109 2 2", "psf")).toContain("too few pixels");
});

test("synthstar makes stars round, and unclipstars restores their tops", async () => {
  const scratch = new Scratch();
  const bright = star(150, 100, { amplitude: 130_000 - SKY });
  scratch.writeFits("c.fit", field([OVAL, bright], { colour: [0.25, 1, 0.75] }));
  await scratch.script(
    ...["load c", "synthstar", "save round", "load c", "unclipstars", "save mended"],
    ...["load c", "findstar -maxstars=1", "synthstar", "save one"],
    ...["load c", "findstar -maxstars=1", "clearstar", "synthstar", "save both"],
  );
  const pixels = (name: string, x: number, y: number) =>
    [0, 1, 2].map((channel) => scratch.readFits(name).adu[(channel * 150 + y) * 200 + x]!);
  const near = (...values: number[]) => values.map((value) => expect.closeTo(value, -2.3) as number);
  const flank = 20_000 * 2 ** (-4 / 2.25);
  expect(pixels("round.fit", 60, 40)).toEqual(near(5000, 20_000, 15_000));
  expect(pixels("round.fit", 62, 40)).toEqual(near(flank / 4, flank, 0.75 * flank));
  expect(pixels("round.fit", 60, 42)).toEqual(near(...pixels("round.fit", 62, 40)));
  expect(pixels("round.fit", 100, 75)).toEqual([0, 0, 0]);
  expect([pixels("one.fit", 60, 40), pixels("both.fit", 60, 40)]).toEqual([[0, 0, 0], pixels("round.fit", 60, 40)]);
  const scaled = (signal: number) =>
    near(...[0.25, 1, 0.75].map((share) => ((SKY + share * signal) * 65535) / 130_000));
  expect(pixels("mended.fit", 150, 100)).toEqual(scaled(bright.amplitude));
  expect(pixels("mended.fit", 60, 40)).toEqual(scaled(20_000));
});
