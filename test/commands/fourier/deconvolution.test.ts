import { expect, test } from "vitest";
import { expectPixels, image, noise, type Pixel, Scratch } from "../../support/index.js";
import { bell, convolved, each, floats, mirrored, rmsError, starField, table, tiles } from "./scenes.js";

const size = { width: 128, height: 128 };
const oval = bell(4, 2.5, 30);
const noisy =
  (scene: Pixel): Pixel =>
  (...at) =>
    scene(...at) + noise(60)(...at);

/** The distance of a saved PSF from a profile in the rows of a bottom-up image, over the size of that profile. */
function psfError(scratch: Scratch, name: string, profile: (x: number, y: number) => number): number {
  const { data, width } = scratch.readFits(name);
  const total = data.reduce((sum, weight) => sum + weight);
  const wanted = table(width >> 1, (x, y) => profile(x, -y)).flat();
  return Math.hypot(...wanted.map((weight, at) => data[at]! / total - weight)) / Math.hypot(...wanted);
}

test("makepsf manual draws each profile, and a saved one loads again", async () => {
  const scratch = new Scratch();
  await scratch.script(
    "makepsf manual -moffat -fwhm=3 -beta=4 -savepsf=moffat.fit",
    "makepsf manual -disc -fwhm=6 -ks=9 -savepsf=disc.fit",
    "makepsf manual -airy -dia=100 -fl=2000 -pixelsize=3 -obstruct=9 -savepsf=airy.fit",
    "makepsf manual -fwhm=4 -ratio=1.6 -angle=30 -savepsf=oval.tif",
    "makepsf clear",
    "makepsf load oval.tif",
    "makepsf save oval.fit",
  );
  expect(psfError(scratch, "oval.fit", oval)).toBeLessThan(1e-5);
  expect(psfError(scratch, "moffat.fit", (x, y) => (1 + (x * x + y * y) / 4) ** -4)).toBeLessThan(1e-5);
  expect(scratch.readFits("disc.fit").data.reduce((sum, weight) => sum + weight)).toBeCloseTo(9 * Math.PI, 0);
  // The series of 2 J₁(x) / x.
  const field = (x: number, term = 1, k = 1): number =>
    k > 60 ? 0 : term + field(x, (-term * x * x) / (4 * k * (k + 1)), k + 1);
  const pupil = (phase: number): number => (field(phase) - 0.09 * field(0.3 * phase)) ** 2;
  expect(psfError(scratch, "airy.fit", (x, y) => pupil((Math.PI * Math.hypot(x, y)) / 3.5))).toBeLessThan(1e-4);
});

test("makepsf recovers a planted PSF from stars, from the spectrum and from edges", async () => {
  const scratch = new Scratch();
  scratch.writeFits("stars.fit", floats(noisy(starField(30, size, oval)), size));
  scratch.writeFits("edges.fit", floats(noisy(convolved(mirrored(tiles(size), size), table(5, oval))), size));
  await scratch.script(
    ...["load stars", "makepsf stars -savepsf=fit.fit", "makepsf stars -sym -savepsf=round.fit"],
    "makepsf blind -si -savepsf=si.fit",
    ...["load edges", "makepsf blind -savepsf=l0.fit", "makepsf blind -multiscale -lambda=1000 -savepsf=multi.fit"],
  );
  expect(psfError(scratch, "fit.fit", oval)).toBeLessThan(0.03);
  expect(psfError(scratch, "round.fit", bell(3.25))).toBeLessThan(0.03);
  for (const name of ["si", "l0", "multi"]) expect.soft(psfError(scratch, `${name}.fit`, oval), name).toBeLessThan(0.3);
});

test("rl -mul is the textbook iteration, also for a lopsided PSF", async () => {
  const [scratch, small] = [new Scratch(), { width: 30, height: 20 }];
  const seen = mirrored((...at) => 20_000 + noise(3000)(...at), small);
  const rows = table(1, (x, y) => 6 + 3 * x + y + x * y * y);
  scratch.writeFits("in.fit", floats(seen, small, { ROWORDER: "TOP-DOWN" }));
  scratch.writeFits(
    "psf.fit",
    floats((x, y) => 65535 * rows[y]![x]!, { width: 3, height: 3 }),
  );
  await scratch.script(...each("in", { two: "rl -mul -iters=2 -loadpsf=psf", one: "rl -mul -iters=50 -stop=0.9" }));
  const turned = rows.map((row) => row.toReversed()).reverse();
  const improved = (estimate: Pixel): Pixel => {
    const ratio = mirrored((...at) => seen(...at) / convolved(estimate, rows)(...at), small);
    return mirrored((...at) => estimate(...at) * convolved(ratio, turned)(...at), small);
  };
  expectPixels(scratch.readFits("one.fit"), improved(seen));
  expectPixels(scratch.readFits("two.fit"), improved(improved(seen)));
});

test("each method brings blurred stars closer to the truth, on any number of threads", async () => {
  const [scratch, colour] = [new Scratch(), { width: 96, height: 80, channels: 3 }];
  const stars = starField(20, colour, bell(2.2));
  const truth = mirrored((x, y, channel) => stars(x, y, 0) + 1000 * channel, colour);
  const blurred = image(noisy(convolved(truth, table(4, bell(3)))), colour);
  scratch.writeSequence("in_", [blurred, blurred]);
  const commands = {
    mul: "rl -mul -iters=30",
    descent: "rl -gdstep=0.2 -iters=60",
    tv: "rl -mul -iters=30 -tv -alpha=500",
    fh: "rl -mul -iters=30 -fh -alpha=500",
    older: "rl 1.27 0 30",
    masked: "rl 2 1.2 0.1 30",
    sb: "sb",
    wiener: "wiener",
  };
  await scratch.script(
    ...["makepsf manual -fwhm=3", ...each("in_00001", commands), "setcpu 1"],
    ...["seqrl in -mul -iters=30 -prefix=mul_", "seqsb in -prefix=sb_", "seqwiener in"],
  );
  const before = rmsError(scratch, "in_00001", truth);
  for (const name of Object.keys(commands))
    expect.soft(rmsError(scratch, name, truth) / before, name).toBeLessThan(0.6);
  for (const [name, prefix] of Object.entries({ mul: "mul_", sb: "sb_", wiener: "dec_" }))
    expect(scratch.readFits(`${prefix}in_00002.fit`).data).toEqual(scratch.readFits(`${name}.fit`).data);
});

test("the priors calm an empty sky, whose level and missing pixels stay", async () => {
  const [scratch, small] = [new Scratch(), { width: 64, height: 64 }];
  scratch.writeFits(
    "sky.fit",
    floats(
      noisy(() => 6000),
      small,
    ),
  );
  scratch.writeFits(
    "cut.fit",
    floats((x, y) => (x < 5 ? 0 : noise(60)(x, y, 0) + 0.5), small),
  );
  await scratch.script(
    "makepsf manual",
    ...each("sky", { free: "rl -mul", tv: "rl -mul -tv -alpha=1000", fh: "rl -mul -fh -alpha=1000" }),
    ...each("sky", { wiener: "wiener -alpha=5" }),
    ...each("cut", { signed: "rl -mul" }),
  );
  const scatter = (name: string): number => rmsError(scratch, name, () => 6000);
  for (const name of ["tv", "fh", "wiener"]) expect.soft(scatter(name) / scatter("free"), name).toBeLessThan(0.7);
  expect(rmsError(scratch, "signed", () => 0)).toBeLessThan(120);
  expect(scratch.readFits("signed.fit").data.filter((_, at) => at % 64 < 5)).toEqual(new Float32Array(5 * 64));
});
