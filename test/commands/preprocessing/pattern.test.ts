import { expect, test } from "vitest";
import { Random, type FitsImage } from "../../night/index.js";
import { darkSignal, NOISE, patternedLight, SIDE, STARS, type Pointing, type Sensor } from "../../night/pattern.js";
import { type Fits, Scratch } from "../../support/index.js";

const LIGHTS = 12;
const XTRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG";
const PERFECT = new Float64Array(SIDE * SIDE);
const WARM = darkSignal(NOISE);

type Night = (index: number) => Pointing;
const dithered: Night = (index) => {
  const random = new Random(index, 13);
  return index === 0 ? { x: 0, y: 0, angle: 0 } : { x: random.between(-9, 9), y: random.between(-9, 9), angle: 0 };
};
const still: Night = () => ({ x: 0, y: 0, angle: 0 });
const turning: Night = (index) => ({ x: 0, y: 0, angle: 0.05 * index });

function lights(night: Night, sensor: Sensor, first = 0): FitsImage[] {
  return Array.from({ length: LIGHTS }, (_, index) => patternedLight(first + index, night(first + index), sensor));
}

async function register(images: FitsImage[], ...after: string[]) {
  const scratch = new Scratch();
  scratch.writeSequence("a_", images);
  const log = await scratch.script("register a -pattern", ...after);
  return { scratch, log };
}

function spread(values: ArrayLike<number>): number {
  const all = Array.from(values);
  const mean = all.reduce((sum, value) => sum + value) / all.length;
  return Math.sqrt(all.reduce((sum, value) => sum + (value - mean) ** 2, 0) / all.length);
}

/** The spread of what subtracting the learnt pattern leaves of the true one. */
function left(pattern: Fits, dark: Float64Array): number {
  return spread(dark.map((value, at) => value - pattern.adu[at]!));
}

/** The sum over a square of 5 pixels around a star of the first light. */
function atStar({ adu }: Fits, { x, y }: { x: number; y: number }): number {
  const offsets = [-2, -1, 0, 1, 2];
  const rows = offsets.map((dy) => Math.round(SIDE / 2 + y + dy) * SIDE + Math.round(SIDE / 2 + x));
  return rows.flatMap((row) => offsets.map((dx) => adu[row + dx]!)).reduce((sum, value) => sum + value);
}

test.each([
  ["mono", undefined],
  ["Bayer", "GRBG"],
  ["X-Trans", XTRANS],
])("the pattern of a %s sensor is learnt to the noise of its lights", async (_, filters) => {
  const { scratch, log } = await register(lights(dithered, { dark: WARM, filters }));
  expect(log).toMatch(/Sensor pattern: subtracted, and \d+ lone/);
  expect(left(scratch.readFits("a_pattern.fit"), WARM)).toBeLessThan((1.3 * NOISE) / Math.sqrt(LIGHTS));
  expect(scratch.readFits("r_a_00002.fit").channels).toBe(filters ? 3 : 1);
});

test("a weak pattern is shrunk, so that subtracting it adds no noise", async () => {
  const weak = WARM.map((value) => Math.min(value, 100) / 6);
  const { scratch } = await register(lights(dithered, { dark: weak }));
  expect(left(scratch.readFits("a_pattern.fit"), weak)).toBeLessThan(0.95 * spread(weak));
});

test("faint stars keep their flux, also the one that the field turns about", async () => {
  const stack = "stack r_a rej none -nonorm -32b -out=stack";
  const { scratch } = await register(lights(turning, { dark: WARM }), stack);
  const perfect = new Scratch();
  perfect.writeSequence("a_", lights(turning, { dark: PERFECT }));
  await perfect.script("register a", stack);

  const faint = STARS.filter(({ peak, x, y }) => peak < 100 && Math.hypot(x, y) < 70);
  const flux = (stacked: Fits, stars: typeof STARS) => {
    const sky = stacked.adu.toSorted()[(SIDE * SIDE) / 2]!;
    return stars.reduce((sum, star) => sum + atStar(stacked, star) - 25 * sky, 0);
  };
  const ratio = (stars: typeof STARS) =>
    flux(scratch.readFits("stack.fit"), stars) / flux(perfect.readFits("stack.fit"), stars);
  expect(Math.abs(ratio(faint) - 1)).toBeLessThan(0.04);
  // The warm pixels under the middle star cannot be told from it, and are worth a fifth of its flux.
  expect(ratio(faint.filter(({ x, y }) => x === 0 && y === 0))).toBeGreaterThan(0.75);
});

test.each([undefined, "RGGB"])("under a still sky only hot pixels are mended (%s)", async (filters) => {
  const hot = darkSignal(0);
  const nebula = (at: number) => 300 * (1 + Math.sin((at % SIDE) / 9) * Math.sin(at / SIDE / 7));
  const images = lights(still, { dark: hot.map((value, at) => value + nebula(at)), filters });
  const { scratch, log } = await register(images);
  expect(log).toContain("the sky moves too little");
  const { adu } = scratch.readFits("a_pattern.fit");
  const mended = [...adu.keys()].filter((at) => adu[at] !== 0);
  expect(mended.filter((at) => hot[at] === 0)).toEqual([]);
  expect(mended.length).toBeGreaterThan(0.6 * hot.filter((value) => value > 0).length);
});

test("each exposure learns its own pattern, and lean seqapplyreg gives the pixels of register", async () => {
  const other = darkSignal(NOISE, 2);
  const images = [...lights(dithered, { dark: WARM }), ...lights(dithered, { dark: other, exposure: 120 }, LIGHTS)];
  const lean = [
    "set starpipe.lean=true",
    "setref a 1",
    "seqapplyreg a -pattern -prefix=s_",
    "load s_a_00020",
    "save lean",
  ];
  const { scratch } = await register(images, ...lean);
  expect(left(scratch.readFits("a_pattern.fit"), WARM)).toBeLessThan(NOISE / 2);
  expect(left(scratch.readFits("a_2_pattern.fit"), other)).toBeLessThan(NOISE / 2);
  const written = scratch.readFits("r_a_00020.fit").adu;
  expect(spread(scratch.readFits("lean.fit").adu.map((value, at) => value - written[at]!))).toBeLessThan(0.1);
});

test("register refuses -pattern where it writes no frames", async () => {
  expect(await new Scratch().failure("register a -2pass -pattern")).toContain("give it to seqapplyreg");
});

test("autostack learns the pattern without a dark, unless it is told not to", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("night/light_", lights(dithered, { dark: WARM, filters: "GRBG" }));
  const log = await scratch.script("autostack night -out=on", "autostack night -out=off -pattern=off -demosaic=rcd");
  expect(log).toMatch(
    /Sensor pattern: subtracted[^]*Demosaicing: photometric[^]*not learnt, as asked[^]*Demosaicing: rcd/,
  );
  const noise = (folder: string) => {
    const { adu, width, height } = scratch.readFits(
      `${folder}/${scratch.list(folder).find((name) => name.endsWith(".fit"))}`,
    );
    const green = adu.subarray(width * height, 2 * width * height);
    const steps = green.subarray(3).map((value, at) => Math.abs(value - green[at]!));
    return steps.toSorted()[steps.length >> 1]!;
  };
  expect(noise("on")).toBeLessThan(0.9 * noise("off"));
});
