import { expect, test } from "vitest";
import { expectPixels, image, Scratch } from "../../support/index.js";
import { type Colour, colourAt, everyColour, expectColours, palette, results } from "./tones.js";

type Curve = (x: number) => number;
const each = (curve: Curve) => (colour: Colour) => colour.map(curve);
const unit: Curve = (x) => Math.min(Math.max(x, 0), 1);
const mtf: Curve = (x) => (-0.8 * x) / (-0.6 * x - 0.2);

/** The stretch by its definition: a bend that is mirrored at SP, straight beyond LP and HP, and scaled to 0..1. */
function hyperbolic(bend: Curve, LP = 0, SP = 0, HP = 1): Curve {
  const slope: Curve = (x) => (bend(x + 1e-6) - bend(x - 1e-6)) / 2e-6;
  const raw: Curve = (x) => {
    if (x < LP) return raw(LP) + (x - LP) * slope(SP - LP);
    if (x > HP) return raw(HP) + (x - HP) * slope(HP - SP);
    return Math.sign(x - SP) * bend(Math.abs(x - SP));
  };
  return (x) => (raw(x) - raw(0)) / (raw(1) - raw(0));
}

const D = Math.expm1(2);
const plain = hyperbolic((x) => 1 - Math.exp(-D * x));
const POINTS = "-LP=0.1 -SP=0.3 -HP=0.8";
const guarded = (bend: Curve) => each(hyperbolic(bend, 0.1, 0.3, 0.8));

test("curves give their closed forms", () =>
  expectColours(
    [
      ["mtf 0.1 0.2 0.9", each((x) => mtf(unit((x - 0.1) / 0.8)))],
      ["mtf 0 0.2 1 RB", ([r, g, b]) => [mtf(r), g, mtf(b)]],
      ["log", each(Math.log1p)],
      ["linstretch -BP=0.2", each((x) => unit((x - 0.2) / 0.8))],
      ["linstretch 0.2 G", ([r, g, b]) => [r, unit((g - 0.2) / 0.8), b]],
      ["ght -D=2", each(plain)],
      ["ght -D=0", each((x) => x)],
      [`ght -D=2 -B=1 ${POINTS}`, guarded((x) => 1 - 1 / (1 + D * x))],
      [`ght -D=2 -B=-1 ${POINTS}`, guarded((x) => Math.log1p(D * x))],
      [`ght -D=2 -B=-2 ${POINTS}`, guarded((x) => Math.sqrt(1 + 2 * D * x) - 1)],
      ["ght -independent 2 4 0.1 0.3 0.8", guarded((x) => 1 - (1 + 4 * D * x) ** -0.25)],
      [`modasinh -D=2 ${POINTS}`, guarded((x) => Math.asinh(D * x))],
      ["modasinh 2 0.1 0.3 0.8", guarded((x) => Math.asinh(D * x))],
      ["ddp 0.2 0.9 0", each((x) => (0.9 * x) / (x + 0.2))],
    ],
    0.1,
  ));

test("stretches of luminance keep colours, and deal with overflow as asked", async () => {
  const scaled = (colour: Colour, curve = plain, weights = [1 / 3, 1 / 3, 1 / 3]): number[] => {
    const luminance = colour.reduce((sum, value, channel) => sum + value * weights[channel]!, 0);
    return colour.map((value) => luminance && (value * curve(luminance)) / luminance);
  };
  const brightest = Math.max(...(image(everyColour(scaled), { channels: 3 }).data as Float64Array)) / 65535;
  const blended = (colour: Colour): number[] => {
    const [kept, apart] = [scaled(colour), colour.map(plain)];
    const share = Math.min(...kept.map((value, c) => (value > 1 + 1e-9 ? (1 - apart[c]!) / (value - apart[c]!) : 1)));
    return kept.map((value, c) => share * value + (1 - share) * apart[c]!);
  };
  const asinh: Curve = (x) => Math.asinh(50 * x) / Math.asinh(50);
  await expectColours(
    [
      ["ght -D=2 -even -clipmode=clip", (colour) => scaled(colour).map(unit)],
      ["ght -D=2 -human -clipmode=clip", (colour) => scaled(colour, plain, [0.2126, 0.7152, 0.0722]).map(unit)],
      ["ght -D=2 -even -clipmode=rescale", (colour) => scaled(colour).map((x, _, all) => x / Math.max(1, ...all))],
      ["ght -D=2 -even -clipmode=globalrescale", (colour) => scaled(colour).map((x) => x / brightest)],
      ["ght -D=2 -even", blended],
      ["ght -D=2 -even G", ([r, g, b]) => [r, plain(g), b]],
      ["asinh 50 0.1", (colour) => scaled(colour.map((x) => unit((x - 0.1) / 0.9)) as Colour, asinh).map(unit)],
    ],
    1,
  );
});

test("every inverse undoes its command", () => {
  const pairs = [
    "mtf 0 0.1 1",
    "ght -D=1",
    "ght -D=1 -sat",
    "ght -D=1 -even -clipmode=clip G",
    ...[-5, -1, -0.5, 0, 1, 15].map((B) => `ght -D=2 -B=${B} ${POINTS}`),
    `modasinh -D=3 ${POINTS}`,
    "modasinh -D=6",
  ];
  return expectColours(
    pairs.map((line) => [`${line}; inv${line}`, (colour) => colour]),
    0.3,
  );
});

test("autoghs centres the stretch on the median, and stays a curve where that is beyond HP", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x) => (x + 1) / 40, { width: 25, bits: 32 }),
  );
  const found = await results(scratch, ["load a; autoghs 0 5", "load a; autoghs -linked 0 5 -hp=0.2"]);
  for (const [index, HP] of [0.7, 13 / 40].entries()) {
    const curve = hyperbolic((x) => 1 - (1 + 65 * x) ** (-1 / 13), 0, 13 / 40, HP);
    expectPixels(found[index]!, (x) => 65535 * curve((x + 1) / 40), 0.1);
  }
});

test("sequence forms keep the depth, and use Siril's prefixes", async () => {
  const scratch = palette();
  scratch.writeSequence(
    "s_",
    [1, 2].map(() =>
      image(
        everyColour((colour) => colour),
        { channels: 3 },
      ),
    ),
  );
  await scratch.script(
    "seqmtf s_ 0 0.2 1",
    "seqght s_ -D=2",
    "seqccm s_ 0 1 0 1 0 0 0 0 1",
    "seqlinstretch s_ 0.5 -prefix=x",
  );
  expect(scratch.readFits("mtf_s_00002.fit").bitpix).toBe(16);
  expectPixels(scratch.readFits("mtf_s_00002.fit"), everyColour(each(mtf)), 0.55);
  expectPixels(scratch.readFits("stretch_s_00002.fit"), everyColour(each(plain)), 0.55);
  expectPixels(
    scratch.readFits("ccm_s_00001.fit"),
    everyColour(([r, g, b]) => [g, r, b]),
  );
  expectPixels(scratch.readFits("xs_00001.fit"), everyColour(each((x) => unit(2 * x - 1))), 0.55);
});

test("ddp divides by the blurred image", async () => {
  const [soft, developed] = await results(palette(), ["load grey; gauss 1.5", "load grey; ddp 6553.5 0.3 1.5"]);
  expectPixels(developed!, (x, y) => 65535 * unit((0.3 * colourAt(x, y)[0]) / (soft!.data[x + 24 * y]! + 0.1)));
});

test("clahe without a limit gives each value its rank in the tiles around it, and keeps grey grey", async () => {
  const scratch = new Scratch();
  // Each tile is 12 wide, and those on the right are brighter than any value on the left.
  const level = (x: number): number => 20_000 + 500 * x;
  scratch.writeFits("mono.fit", image(level));
  scratch.writeFits("colour.fit", image(level, { channels: 3 }));
  const [mono, colour] = await results(scratch, ["load mono; clahe 1e6 2", "load colour; clahe 1e6 2"]);
  const rank = (x: number): number => {
    const right = unit(x / 12 - 0.5);
    return (1 - right) * unit((x + 1) / 12) + right * unit((x - 11) / 12);
  };
  expectPixels(mono!, (x) => 65535 * rank(x), 1);
  const luminance = (lightness: number): number => ((lightness + 0.16) / 1.16) ** 3;
  expectPixels(colour!, (x) => 65535 * (1.055 * luminance(rank(x)) ** (1 / 2.4) - 0.055), 2);
});
