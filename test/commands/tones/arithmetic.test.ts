import { expect, test } from "vitest";
import { expectPixels, image, type Pixel, ramp, Scratch } from "../../support/index.js";
import { results } from "./tones.js";

const TOP = 65535;
const other: Pixel = (x, y) => (x === 3 ? 0 : 4000 - 130 * x + 7 * y);

function pair(): Scratch {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp));
  scratch.writeFits("b.fit", image(other));
  scratch.writeFits("rgb.fit", image(ramp, { channels: 3 }));
  return scratch;
}

test("arithmetic and levels give their closed forms, in Siril's depth", async () => {
  const cases: [string, number, (a: number, b: number) => number][] = [
    ["iadd b", -32, (a, b) => a + b],
    ["isub b", -32, (a, b) => a - b],
    ["imul b", -32, (a, b) => (a * b) / TOP],
    ["idiv b", -32, (a, b) => b && Math.min(a / b, 1) * TOP],
    ["fdiv b 0.1", -32, (a, b) => b && ((0.1 * a) / b) * TOP],
    ["addmax b", 16, Math.max],
    ["fmul 40", -32, (a) => 40 * a],
    ["offset -1500", 16, (a) => Math.max(a - 1500, 0)],
    ["neg", 16, (a) => TOP - a],
    ["isub b; nozero 7", -32, (a, b) => (a > b ? a - b : 7)],
    ["thresh 1200 2000", 16, (a) => Math.min(Math.max(a, 1200), 2000)],
    ["threshlo 1200", 16, (a) => Math.max(a, 1200)],
    ["threshhi 2000", 16, (a) => Math.min(a, 2000)],
    ["fill 9", 16, () => 9],
    ["fmul 40; limit -clip", -32, (a) => Math.min(40 * a, TOP)],
    ["fmul 40; limit -posrescale", -32, (a) => (a / 2523) * TOP],
    ["fmul 40; neg; limit -rescale", -32, (a) => 40 * (2523 - a)],
    ["neg; offset -1; mirrorx; neg; offset 2; mirrorx; fmul 2; offset 5", -32, (a) => 2 * (a + 3) + 5],
    ["limit -rescale", 16, (a) => a],
    ["set16bits; isub b", 16, (a, b) => Math.max(a - b, 0)],
    ["set16bits; fdiv b 1000", 16, (a, b) => b && (1000 * a) / b],
    ["set16bits; thresh 1 2; imul b", 16, (_, b) => 2 * b],
  ];
  const found = await results(
    pair(),
    cases.map(([commands]) => `load a; ${commands}`),
  );
  for (const [index, [commands, bitpix, wanted]] of cases.entries()) {
    expect(found[index]!.bitpix, commands).toBe(bitpix);
    expectPixels(found[index]!, (x, y) => wanted(ramp(x, y, 0), other(x, y, 0)), bitpix === 16 ? 0.501 : 0.05);
  }
});

test("fill counts rows from the top and prefers the selection, and ffill mirrors through the centre", async () => {
  const lines = ["fill 5 2 1 4 3", "boxselect 2 1 4 3; fill 5 0 0 1 1", "boxselect -clear; ffill 5 2 1 4 3"];
  const [given, selected, mirrored] = await results(
    pair(),
    lines.map((line) => `load rgb; ${line}`),
  );
  const inside = (x: number, y: number): boolean => x >= 2 && x < 6 && y >= 12 && y < 15;
  for (const found of [given!, selected!]) expectPixels(found, (x, y, c) => (inside(x, y) ? 5 : ramp(x, y, c)));
  expectPixels(mirrored!, (x, y, c) => (inside(x, y) || inside(23 - x, 15 - y) ? 5 : ramp(x, y, c)));
});

test("linear_match finds each channel's line, whatever lies outside the range", async () => {
  const scratch = pair();
  const wanted: Pixel = (x, y, c) => (3 - c) * ramp(x, y, c) + 500;
  scratch.writeFits(
    "model.fit",
    image((x, y, c) => (x === y ? 65000 : x === 7 ? 0 : wanted(x, y, c)), { channels: 3 }),
  );
  expectPixels((await results(scratch, ["load rgb; linear_match model 0 0.9"]))[0]!, wanted);
});

test("new makes a black image, visu marks it, and ls lists the folder", async () => {
  const scratch = new Scratch();
  scratch.write("night/.hidden", "");
  const log = await scratch.script("new 5 4 3", "visu 10 900", "save black", "clear", "reloadscripts", "ls");
  const black = scratch.readFits("black.fit");
  expect(["BITPIX", "NAXIS1", "NAXIS2", "NAXIS3", "MIPS-LO", "MIPS-HI"].map(black.card)).toEqual([
    -32, 5, 4, 3, 10, 900,
  ]);
  expectPixels(black, 0, 0);
  expect(log).toContain("log: black.fit\nlog: night/\n");
});

test.each([
  ["iadd rgb", "rgb.fit has 3 layer(s)"],
  ["thresh 9 3", "must be below HIGH"],
  ["fill 1 20 0 5 5", "reaches beyond"],
  ["limit -clip -rescale", "exclude each other"],
  ["linear_match b 0.5 0.6", "too few different pixels"],
  ["ght -D=1 -SP=0.5 -HP=0.4", "must lie from LP"],
  ["ght -D=1 -sat", "needs a colour image"],
  ["ght 1 2", "LP is missing"],
])("%s is refused", async (command, reason) => {
  expect(await pair().failure("load a", command)).toContain(reason);
});
