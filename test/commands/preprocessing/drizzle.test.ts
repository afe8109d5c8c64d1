// Registration data is planted, so that each drop's share can be worked out by hand.
import { expect, test } from "vitest";
import type { FitsImage } from "../../night/index.js";
import { expectPixels, image, ramp, Scratch } from "../../support/index.js";
import { registered } from "./registered.js";

/** The first frame is the reference, and has the widest stars. */
function moved(frames: FitsImage[], ...matrices: number[][]): Scratch {
  const records = [shift(0, 0), ...matrices].map((matrix, n) => `${n ? 3 : 9} 3 1 0 0.1 50 H ${matrix.join(" ")}`);
  return registered(frames, records);
}

const shift = (x: number, y: number) => [1, 0, x, 0, 1, -y, 0, 0, 1];
const spike = image((x, y) => (x === 12 && y === 8 ? 9000 : 1000));
const around = (scratch: Scratch, name: string) =>
  [8, 9].flatMap((y) => [12, 13].map((x) => (scratch.readFits(name).adu[y * 24 + x]! - 1000) / 8000));

const sinc = (x: number) => Math.sin(Math.PI * x) / (Math.PI * x);
const lanczos = (lobes: number) => (x: number) => (Math.abs(x) < lobes ? sinc(x) * sinc(x / lobes) : 0);
const PROFILES = {
  square: (x: number) => Math.max(0, 1 - Math.abs(x)),
  turbo: (x: number) => Math.max(0, 1 - Math.abs(x)),
  point: (x: number) => Number(Math.abs(x) < 0.5),
  gaussian: (x: number) => 16 ** -(x * x),
  lanczos2: lanczos(2),
  lanczos3: lanczos(3),
};

test("each kernel shares a pixel out by its profile", async () => {
  const scratch = moved([spike, spike], shift(0.25, 0.375));
  await scratch.script(
    ...Object.keys(PROFILES).map((name) => `seqapplyreg a -drizzle -kernel=${name} -prefix=${name}`),
  );
  for (const [name, profile] of Object.entries(PROFILES)) {
    const share = (offset: number, pixel: number) =>
      profile(pixel - offset) / [-3, -2, -1, 0, 1, 2, 3].reduce((sum, at) => sum + profile(at - offset), 0);
    const wanted = [0, 1].flatMap((y) =>
      [0, 1].map((x) => expect.closeTo(share(0.25, x) * share(0.375, y), 2) as number),
    );
    expect(around(scratch, `${name}a_00002.fit`), name).toEqual(wanted);
  }
});

test("a square drop that is turned by 45° leaves its corners in the four neighbours", async () => {
  const [c, x, y] = [Math.SQRT1_2, 12, 7];
  const scratch = moved([spike, spike], [c, -c, x - c * x + c * y, c, c, y - c * x - c * y, 0, 0, 1]);
  await scratch.script("seqapplyreg a -drizzle");
  const corner = (c - 0.5) ** 2;
  const found = around(scratch, "r_a_00002.fit");
  // Places are rounded to 1/32 pixel.
  [1 - 4 * corner, corner, corner, 0].forEach((share, at) => expect(Math.abs(found[at]! - share)).toBeLessThan(0.01));
});

test("small drops of four dithered frames interleave at twice the scale, with values times four", async () => {
  const scene = (x: number, y: number) => 2000 + 900 * ((7 * x + 3 * y) % 5);
  const dithers = [0, 1].flatMap((y) => [0, 1].map((x) => [x, y] as const));
  const frames = dithers.map(([dx, dy]) => image((x, y) => scene(2 * x + dx, 2 * y + dy)));
  const scratch = moved([frames[0]!, ...frames], ...dithers.map(([x, y]) => shift(x / 2 - 0.25, y / 2 - 0.25)));
  const commands = ["seqapplyreg a -drizzle -scale=2 -pixfrac=0.5 -filter-fwhm=5", "stack r_a mean none"];
  await scratch.script(...commands);
  expectPixels(scratch.readFits("r_a_stacked.fit"), (x, y) => 4 * scene(x, y));
});

test("Bayer drizzle fills every colour from its own pixels, with and without files", async () => {
  const dithers = [[0, 0], [1, 0], [0, 1], [1, 1]] as const; // prettier-ignore
  const cards = { BAYERPAT: "RGGB", ROWORDER: "TOP-DOWN" };
  const frames = dithers.map(([dx, dy]) => image((x, y) => ramp(x + dx, y + dy, (x % 2) + (y % 2)), { cards }));
  for (const flags of [[], ["--lean"]]) {
    const scratch = moved(frames, ...dithers.slice(1).map(([x, y]) => shift(x, y)));
    expect((await scratch.attempt(["seqapplyreg a -drizzle", "stack r_a rej 3 3"], flags)).code).toBe(0);
    const result = scratch.readFits("r_a_stacked.fit");
    expect([result.channels, result.card("BAYERPAT")]).toEqual([3, null]);
    expectPixels(result, (x, y, channel) => (x && y ? ramp(x, y, channel) : result.adu[(channel * 16 + y) * 24 + x]!));
  }
});

test("the stack weighs each pixel by its drops and the flat", async () => {
  const scratch = moved([image(1000), image(4000)], shift(12, 0));
  scratch.writeFits(
    "flat.fit",
    image((x) => (x < 12 ? 10_000 : 50_000)),
  );
  await scratch.script("seqapplyreg a -drizzle -flat=flat", "stack r_a mean none", "stack r_a sum -out=sum");
  expect(scratch.readFits("drizztmp/r_a_00002.fit").data.slice(11, 13)).toEqual(Float32Array.of(0, 51));
  expectPixels(scratch.readFits("r_a_stacked.fit"), (x) => (x < 12 ? 1000 : 1500));
  expectPixels(scratch.readFits("sum.fit"), (x) => (x < 12 ? 1000 : 1500));
});

test.each(["seqapplyreg a -drizzle", "stack a"])(
  "%s refuses a matrix whose horizon crosses the frame",
  async (command) => {
    const scratch = moved([spike, spike], [1, 0, -2, 0, 1, -2, 2, 0, 1]);
    expect(await scratch.failure(command)).toContain("matrix folds the frame");
  },
);

test("options that do not apply get a warning, and missing weights an error", async () => {
  const scratch = moved([spike, spike], shift(1, 0));
  const log = await scratch.script("seqapplyreg a -pixfrac=0.5", "seqapplyreg a -drizzle -interp=cubic");
  expect(log).toMatch(/-pixfrac does not apply.*-interp does not apply/s);
  scratch.write("drizztmp/r_a_00002.fit", "");
  expect(await scratch.failure("stack r_a")).toMatch(/drizzle weights cannot be read.*r_a_00002/);
});
