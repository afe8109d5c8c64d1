import { describe, expect, test } from "vitest";
import { type FitsImage, median } from "../../night/index.js";
import { expectPixels, image, noise, type Pixel, ramp, Scratch } from "../../support/index.js";

async function stack(frames: FitsImage[], options: string, ...before: string[]) {
  const scratch = new Scratch();
  scratch.writeSequence("a_", frames);
  await scratch.script(...before, `stack a ${options}`);
  return scratch.readFits("a_stacked.fit");
}

const plus = (offset: number) => (x: number, y: number, channel: number) => ramp(x, y, channel) + offset;

describe("methods", () => {
  const frames = [30, 0, 130, 10, 80].map((offset) => image(plus(offset), { channels: 3 }));

  test.each([
    ["min", 0],
    ["max", 130],
    ["med", 30],
    ["median -nonorm", 30],
    ["rej n -nonorm", 50],
    ["mean none 3 3", 50],
  ])("%s", async (options, offset) => {
    expectPixels(await stack(frames, options), plus(offset));
  });

  test.each(["sum", ""])("'%s' adds, and scales what would pass full scale", async (options) => {
    expectPixels(
      await stack(frames, options),
      (x, y, channel) => (65535 * plus(50)(x, y, channel)) / plus(50)(23, 15, 2),
    );
  });

  test("pixels without data are left out of a mean", async () => {
    const partial = [image(100), image((x) => (x < 5 ? 0 : 400)), image((x) => (x < 9 ? 0 : 700))];
    expectPixels(await stack(partial, "rej n -nonorm"), (x) => (x < 5 ? 100 : x < 9 ? 250 : 400));
  });
});

describe("rejection", () => {
  /** Twenty frames that scatter evenly about the ramp, and one with a bright row and a dark row. */
  const planted = (y: number) => (y === 3 ? 2100 : y === 7 ? -840 : 0);
  const frames = Array.from({ length: 20 }, (_, index) => image(plus([-6, -2, 2, 6][index % 4]!)));
  frames.splice(
    7,
    0,
    image((x, y) => ramp(x, y, 0) + planted(y)),
  );

  test.each(["rej 3 3", "rej w 3 3", "mean winsorized 3 3", "rej s 3 3", "rej sigma 3 3"])("%s", async (options) => {
    expectPixels(await stack(frames, `${options} -nonorm`), ramp);
  });

  test("the first sigma is for low values and the second for high ones", async () => {
    expectPixels(await stack(frames, "rej s 9 3 -nonorm"), (x, y) => ramp(x, y, 0) + Math.min(planted(y), 0) / 21);
    expectPixels(await stack(frames, "rej s 3 9 -nonorm"), (x, y) => ramp(x, y, 0) + Math.max(planted(y), 0) / 21);
  });
});

describe("normalisation", () => {
  const size = { width: 120, height: 80 };
  /** Symmetric, so that its location is exactly 0. */
  const texture: Pixel = (x, y, channel) => (x % 2 ? 1 : -1) * noise(40)(x >> 1, y, channel);
  const frame = (level: number, contrast: number) => (x: number, y: number) => level + contrast * texture(x, y, 0);
  const frames = [image(frame(2000, 1), size), image(frame(8000, 2), size)];

  // The second frame becomes a level and a contrast, and is averaged with the first.
  test.each([
    ["-nonorm", 8000, 2],
    ["-norm=add", 2000, 2],
    ["-norm=addscale", 2000, 1],
    ["-norm=addscale -fastnorm", 2000, 1],
    ["-norm=mul", 2000, 0.5],
    ["-norm=mulscale", 1000, 0.25],
  ])("%s", async (options, level, contrast) => {
    expectPixels(await stack(frames, `rej n ${options}`), frame((2000 + level) / 2, (1 + contrast) / 2), 0.5);
  });

  test("-output_norm spans 0 to 1", async () => {
    const result = await stack([image(ramp), image(ramp)], "rej n -nonorm -output_norm");
    expectPixels(result, (x, y) => (65535 * (ramp(x, y, 0) - 1000)) / 1523, 0.5);
  });

  test("-rgb_equal makes the sky grey", async () => {
    const tinted = image((x, y, channel) => 1000 * (channel + 1) + texture(x, y, channel), { ...size, channels: 3 });
    const backgrounds = async (option: string) => {
      const { adu } = await stack([tinted, tinted], `rej n -norm=addscale ${option}`);
      return [0, 1, 2].map((channel) => Math.round(median(adu.subarray(9600 * channel, 9600 * (channel + 1)))));
    };
    expect(await backgrounds("")).toEqual([1000, 2000, 3000]);
    expect(new Set(await backgrounds("-rgb_equal")).size).toBe(1);
  });
});

describe("the result", () => {
  test("is float, unless set16bits holds and -32b does not overrule it", async () => {
    const frames = [image(100), image(101), image(101)];
    expect((await stack(frames, "rej n")).bitpix).toBe(-32);
    const rounded = await stack(frames, "rej n", "set16bits");
    expect([rounded.bitpix, rounded.adu[0]]).toEqual([16, 101]);
    expectPixels(await stack(frames, "rej n -32b", "set16bits"), 302 / 3);
  });

  test("has the reference's header, with the count, the total time and the dates", async () => {
    const frames = ["00", "06", "12"].map((hour) =>
      image(1, { cards: { EXPTIME: 864, "DATE-OBS": `2000-01-01T${hour}:00:00`, OBJECT: hour, HISTORY: "taken" } }),
    );
    const result = await stack(frames, "median");
    expect(["OBJECT", "EXPTIME", "STACKCNT", "LIVETIME"].map(result.card)).toEqual(["00", 864, 3, 2592]);
    expect(result.card("EXPSTART")).toBeCloseTo(2451544.5, 5);
    expect(result.card("EXPEND")).toBeCloseTo(2451545.01, 5);
    expect(result.history.join()).toMatch(/^(?!.*taken).*median/i);
  });

  test("of stacks adds up their counts and times", async () => {
    const frames = [10, 20].map((count) => image(1, { cards: { EXPTIME: 30, STACKCNT: count, LIVETIME: 30 * count } }));
    expect(["STACKCNT", "LIVETIME"].map((await stack(frames, "rej n")).card)).toEqual([30, 900]);
  });
});

test.each([
  ["rej", /LOW is missing/],
  ["rej -1 3", /sigma|-1/i],
  ["average", /average/],
  ["median -frobnicate", /-frobnicate/],
  ["rej 3 3 -feather=-1", /-feather must be a whole number/],
  ["rej cubic 3 3", /must be one of winsorized, .*not 'cubic'/],
  ["rej p 3 3", /LOW must be a number from 0 to 1/],
  ["rej n -weight=noise -weight_from_nbstack", /only one weighting/],
  ["rej n -weight=wfwhm", /a_00001.fit has no such registration data/],
  ["rej n -weight=noise", /image 1 of the stack has no noise/],
  ["rej n -filter-fwhm=90%", /-filter-fwhm: the registration data of a_/],
  ["rej n -filter-round=120%", /-filter-round must be a number/],
])("'%s' is refused with its reason", async (options, reason) => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(1)]);
  expect(await scratch.failure(`stack a ${options}`)).toMatch(reason);
});

test("a frame of another size is refused, and an earlier result stays", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(1, { width: 10 })]);
  scratch.write("a_stacked.fit", "earlier");
  expect(await scratch.failure("stack a median")).toMatch(/10x16|a_00002/);
  expect(scratch.read("a_stacked.fit")).toBe("earlier");
});
