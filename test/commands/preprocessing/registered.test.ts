// What stack and seqapplyreg make of registration data, which is planted in the .seq file.
import { describe, expect, test } from "vitest";

import { expectPixels, frameName, image, noise, ramp } from "../../support/index.js";
import { registered } from "./registered.js";

describe("figures", () => {
  const FWHMS = [2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 3, 4, 6];
  const STARS = [100, 90, 95, 80, 70, 60, 85, 75, 65, 55, 40, 10];
  /** Frame n alone is brighter in column n, so the stack shows each frame's share. */
  const night = () =>
    registered(
      FWHMS.map((_, index) => image((x) => (x === index ? 11_000 : 1000))),
      FWHMS.map((fwhm, n) => `${fwhm} ${fwhm} ${1 - 0.03 * n} 0 ${0.1 + 0.01 * n} ${STARS[n]} H 1 0 0 0 1 0 0 0 1`),
    );
  async function expectWeights(options: string, weights: number[], ...before: string[]): Promise<void> {
    const scratch = night();
    await scratch.script(...before, `stack a rej n ${options}`);
    const total = weights.reduce((sum, weight) => sum + weight);
    expectPixels(scratch.readFits("a_stacked.fit"), (x) => 1000 + (10_000 * (weights[x] ?? 0)) / total);
  }

  // Siril 1.4 keeps the same frames.
  test.each([
    ["-filter-fwhm=2.5", "111111"],
    ["-filter-wfwhm=80%", "111111111"],
    ["-filter-fwhm=2k", "1111111111"],
    ["-filter-round=30%", "11111"],
    ["-filter-bkg=50%", "111111"],
    ["-filter-nbstars=2k", "11111111111"],
    ["-filter-nbstars=80 -filter-fwhm=2.6", "1111001"],
  ])("%s", (options, kept) => expectWeights(options, [...kept].map(Number)));

  test("-filter-included joins the others", () =>
    expectWeights("-filter-incl -filter-fwhm=2.3", [1, 0, 0, 1], "unselect a 2 3"));

  test("-weight=wfwhm", () =>
    expectWeights(
      "-weight=wfwhm",
      FWHMS.map((fwhm) => fwhm ** -2 - 1 / 36),
    ));

  test("-weight=nbstars", () =>
    expectWeights(
      "-weight_from_nbstars",
      STARS.map((stars) => (stars - 10) ** 2),
    ));

  test("seqapplyreg has the same filters", async () => {
    const scratch = night();
    await scratch.script("seqapplyreg a -filter-nbstars=90");
    expect(scratch.list().filter((name) => /^r_.*fit/.test(name))).toEqual([1, 2, 3].map((n) => frameName("r_a_", n)));
    expect(await scratch.failure("seqapplyreg a -filter-fwhm=1")).toMatch(/no image of a_ is left with at most 1/);
    expect(await scratch.failure("seqapplyreg a -filter-quality=50%")).toMatch(/has no such figure/);
  });
});

describe.each([false, true])("framing, lean: %s", (lean) => {
  /** Each frame's first stored pixel, in the reference. */
  const CORNERS = [
    [0, 0],
    [8, -2],
    [-2, 5],
  ] as const;
  const sky = (left: number, top: number) => (x: number, y: number) => ramp(x + left, y + top, 0);
  const night = (corners: readonly (readonly [number, number])[] = CORNERS) =>
    registered(
      corners.map(([x, y]) => image(sky(x, y), { cards: { CRPIX1: 10 - x } })),
      corners.map(([x, y]) => `2 2 1 0 0.1 50 H 1 0 ${x} 0 1 ${-y} 0 0 1`),
    );
  const covered = (left: number, top: number) => (x: number, y: number) => {
    const inside = ([u, v]: readonly [number, number]) =>
      x + left >= u && x + left < u + 24 && y + top >= v && y + top < v + 16;
    return CORNERS.some(inside) ? sky(left, top)(x, y) : 0;
  };

  test.each([
    [["seqapplyreg a -framing=min", "stack r_a median"], 8, 5, 14, 9],
    [["seqapplyreg a -framing=cog", "stack r_a median"], 1, 1, 24, 16],
    [["seqapplyreg a -framing=max", "stack r_a rej n -maximize"], -2, -2, 34, 23],
    [["stack a rej n -maximize"], -2, -2, 34, 23],
  ])("%s", async (commands, left, top, width, height) => {
    const scratch = night();
    await scratch.script(`set starpipe.lean=${lean}`, ...commands.slice(0, -1), `${commands.at(-1)} -out=s`);
    const result = scratch.readFits("s.fit");
    expect([result.width, result.height, result.card("CRPIX1")]).toEqual([width, height, 10 - left]);
    expectPixels(result, covered(left, top));
  });

  // Siril 1.4 gives the same corners and sizes when it interpolates, but may leave a column black.
  test.each([
    ["min", "1 0 4.9 0 1 5.6", 4, 0, 20, 11],
    ["min", "-1 0 27.9 0 -1 20.6", 4, 0, 20, 11],
    ["min", "1 0 -4.4 0 1 -5.6", 0, 6, 19, 10],
    ["min -interp=none", "1 0 4.9 0 1 5.6", 5, 0, 19, 10],
    ["cog", "1 0 4.4 0 1 5.6", 1, -2, 24, 16],
    ["cog", "1 0 -4.4 0 1 -5.6", -2, 3, 24, 16],
  ])("-framing=%s with the matrix %s", async (framing, matrix, left, top, width, height) => {
    const scratch = registered(
      [image(1000, { cards: { CRPIX1: 10, CRPIX2: 10 } }), image(1000)],
      ["1 0 0 0 1 0", matrix].map((rows) => `2 2 1 0 0.1 50 H ${rows} 0 0 1`),
    );
    await scratch.script(`set starpipe.lean=${lean}`, `seqapplyreg a -framing=${framing}`, "materialize r_a");
    const reference = scratch.readFits("r_a_00001.fit");
    expect([reference.width, reference.height]).toEqual([width, height]);
    expect(["CRPIX1", "CRPIX2"].map(reference.card)).toEqual([10 - left, 10 - top]);
    if (framing.startsWith("min")) expectPixels(scratch.readFits("r_a_00002.fit"), 1000);
  });

  test("-upscale doubles each pixel", async () => {
    const scratch = night();
    await scratch.script(`set starpipe.lean=${lean}`, "stack a rej n -upscale -out=s");
    const result = scratch.readFits("s.fit");
    expect([result.width, result.height]).toEqual([48, 32]);
    expectPixels(result, (x, y) => ramp(x >> 1, y >> 1, 0));
  });

  test("seqcrop keeps the frames in register", async () => {
    const scratch = night();
    await scratch.script(`set starpipe.lean=${lean}`, "seqcrop a 2 1 20 12", "stack cropped_a rej n -out=s");
    expectPixels(scratch.readFits("s.fit"), sky(2, 3));
  });

  test("frames far apart have no common area, and no sensible union", async () => {
    const scratch = night([CORNERS[0], [90_000, 0]]);
    expect(await scratch.failure("seqapplyreg a -framing=min")).toMatch(/no area in common/);
    expect(await scratch.failure("stack a sum -maximize")).toMatch(/90024x16 pixels/);
  });
});

describe("mosaics", () => {
  /** Panels of 120 by 72 pixels, side by side. */
  const panels = (lefts: number[], pixel: (x: number, y: number, panel: number) => number) =>
    registered(
      lefts.map((left, panel) => image((x, y) => pixel(x + left, y, panel), { width: 120, height: 72 })),
      lefts.map((left) => `2 2 1 0 0.1 50 H 1 0 ${left} 0 1 0 0 0 1`),
    );

  test.each(["n", "w 3 3", "l 3 3", "m 3 3"])("-feather blends panels smoothly under 'rej %s'", async (rejection) => {
    const scratch = panels([0, 72], (_x, _y, panel) => 1000 + 1000 * panel);
    await scratch.script(`stack a rej ${rejection} -maximize -feather=20`);
    const weight = (x: number, y: number) => {
      const rise = Math.max(0, Math.min(20, x + 0.5, 119.5 - x, y + 0.5, 71.5 - y)) / 20;
      return rise * rise * (3 - 2 * rise);
    };
    const share = (x: number, y: number) => weight(x - 72, y) / (weight(x, y) + weight(x - 72, y));
    expectPixels(scratch.readFits("a_stacked.fit"), (x, y) => 1000 + 1000 * share(x, y));
  });

  // The last panel does not touch the reference, and shows a much brighter sky.
  const sky = (x: number, y: number) => 2000 + 10 * x + noise(40)(x, y, 0);
  test.each([
    ["add", [1, 1, 1], [0, 700, -300]],
    ["addscale", [1, 2, 3], [0, 700, -300]],
    ["mul", [1, 2, 3], [0, 0, 0]],
  ])("-overlap_norm with -norm=%s gives back one sky", async (norm, gains, offsets) => {
    const scratch = panels([0, 72, 144], (x, y, panel) => sky(x, y) * gains[panel]! + offsets[panel]!);
    await scratch.script(`stack a rej n -maximize -norm=${norm} -overlap_norm`);
    expectPixels(scratch.readFits("a_stacked.fit"), sky, 0.5);
  });

  test("-overlap_norm refuses a panel that touches no other", async () => {
    const failure = await panels([0, 72, 200], sky).failure("stack a rej n -maximize -norm=add -overlap_norm");
    expect(failure).toMatch(/image 3 of the stack overlaps the others too little/);
  });
});
