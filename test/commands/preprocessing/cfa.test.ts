import { describe, expect, test } from "vitest";
import { expectPixels, image, type Pixel, ramp, Scratch } from "../../support/index.js";

const cards = { BAYERPAT: "RGGB", XPIXSZ: 3, YPIXSZ: 3 };
const site =
  (dx: number, dy: number): Pixel =>
  (x, y) =>
    ramp(2 * x + dx, 2 * y + dy, 0);
const byFilter =
  (levels: number[]): Pixel =>
  (x, y) =>
    levels[(x % 2) + (y % 2)]!;

function withFrames(pixel: Pixel, options: object = { cards }): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence("l_", [image(pixel, options), image(pixel, options)]);
  return scratch;
}

describe.each([false, true])("with lean %s", (lean) => {
  /** Runs commands, and gives the second frame of each named sequence. */
  async function frames(scratch: Scratch, commands: string[], ...names: string[]) {
    const saves = names.flatMap((name) => [`load ${name}00002`, `save seen_${name}`]);
    await scratch.script(`set starpipe.lean=${lean}`, ...commands, ...saves);
    expect(scratch.exists(`${names[0]}00002.recipe`)).toBe(lean);
    return names.map((name) => scratch.readFits(`seen_${name}.fit`));
  }

  test("a sequence splits into its sites, and merges again in both forms", async () => {
    const commands = [
      "seqsplit_cfa l",
      "seqmerge_cfa CFA0_l CFA1_l CFA2_l CFA3_l GRBG",
      "seqsplit_cfa l -prefix=p",
      "seqmerge_cfa l_ RGGB -prefixin=p -prefixout=old_",
    ];
    const [second, merged, older] = await frames(withFrames(ramp), commands, "CFA1_l_", "mCFA_CFA0_l_", "old_l_");
    expectPixels(second!, site(1, 0));
    expect([second!.width, second!.card("BAYERPAT"), second!.card("XPIXSZ")]).toEqual([12, null, 6]);
    expect([merged!.width, merged!.card("BAYERPAT"), merged!.card("XPIXSZ")]).toEqual([24, "GRBG", 3]);
    expectPixels(merged!, ramp);
    expectPixels(older!, ramp);
  });

  test("red and green are found by the pattern", async () => {
    const scratch = withFrames(ramp, { cards: { BAYERPAT: "GBRG" }, width: 25, height: 17 });
    const [red, green] = await frames(scratch, ["seqextract_Ha l", "seqextract_Green l -prefix=g_"], "Ha_l_", "g_l_");
    expect([red!.width, red!.height, red!.bitpix, red!.card("FILTER")]).toEqual([12, 8, 16, "Ha"]);
    expectPixels(red!, site(0, 1));
    expectPixels(green!, site(0.5, 0.5), 0.5);
  });

  test.each([
    ["", 12, 24],
    ["-resample=ha", 24, 24],
    ["-resample=oiii", 12, 12],
  ])("seqextract_HaOIII %s leaves no pattern in either line", async (option, ...widths) => {
    const scratch = withFrames(byFilter([9000, 2000, 1100]));
    const [ha, oiii] = await frames(scratch, [`seqextract_HaOIII l ${option}`], "Ha_l_", "OIII_l_");
    expect([ha!.width, oiii!.width, oiii!.card("BAYERPAT")]).toEqual([...widths, null]);
    expectPixels(ha!, 9000);
    expectPixels(oiii!, 2000);
  });
});

test("the loaded image gives files under its name, and stays as it is", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", image(ramp, { cards }));
  const merge = "merge_cfa CFA0_a CFA1_a CFA2_a CFA3_a RGGB";
  await scratch.script("load a", "split_cfa", "extract_Green", "extract_HaOIII", "save same", merge, "save merged");
  expectPixels(scratch.readFits("CFA2_a.fit"), site(0, 1));
  expectPixels(scratch.readFits("Ha_a.fit"), site(0, 0));
  expectPixels(scratch.readFits("Green_a.fit"), site(0.5, 0.5), 0.5);
  for (const name of ["same.fit", "merged.fit"]) expectPixels(scratch.readFits(name), ramp);
});

test("blue pixels get the spread of the green ones, and red ones the value around them", async () => {
  const scratch = new Scratch();
  const wave = (x: number) => (x % 8 < 4 ? -100 : 100);
  const response: Pixel = (x, y) => [9000, 2000 + wave(x), 700 + wave(x) / 4][(x % 2) + (y % 2)]!;
  scratch.writeFits("a.fit", image(response, { cards }));
  await scratch.script("load a", "extract_HaOIII");
  // Beside a step, only the pixels above and below do not cancel.
  const step = 200 / (4 + 4 * Math.SQRT1_2);
  const atStep = (x: number, y: number) => x > 0 && x % 4 === 0 && y % 2 === 0;
  expectPixels(scratch.readFits("OIII_a.fit"), (x, y) => 2000 + (wave(x) / 100) * (atStep(x, y) ? step : 100), 0.5);
});

test("-upscale keeps a slope in its place", async () => {
  const scratch = new Scratch();
  scratch.writeFits(
    "a.fit",
    image((x) => 1000 + 10 * x, { cards, width: 48 }),
  );
  await scratch.script("load a", "extract_Ha -upscale");
  const { width, adu } = scratch.readFits("Ha_a.fit");
  expect(width).toBe(48);
  // A red pixel stands for its whole cell, whose middle is half a pixel on.
  expect(Math.abs(adu[8 * 48 + 24]! - 1235)).toBeLessThanOrEqual(1);
});

test.each([
  ["seqextract_Ha rgb", /rgb_00001.fit is not a raw sensor image/],
  ["seqextract_Green mono", /mono_00001.fit has no BAYERPAT/],
  ["merge_cfa l_00001 l_00001 l_00001 small RGGB", /small.fit has .*8x16/],
  ["merge_cfa l_00001 l_00001 l_00001 l_00001 RGBG", /PATTERN must be one of/],
  ["seqmerge_cfa l l l rgb RGGB", /rgb_ has 1 images, but l_ has 2/],
  ["seqmerge_cfa l l RGGB", /four sequences/],
  ["split_cfa", /No image is loaded/],
])("%s is refused", async (command, reason) => {
  const scratch = withFrames(ramp);
  scratch.writeSequence("rgb_", [image(ramp, { channels: 3 })]);
  scratch.writeSequence("mono_", [image(ramp)]);
  scratch.writeFits("small.fit", image(1, { width: 8 }));
  const before = scratch.list();
  expect(await scratch.failure(command)).toMatch(reason);
  expect(scratch.list()).toEqual(before);
});

test("a missing pixel darkens no extracted colour", async () => {
  const scratch = new Scratch();
  const withHole = image((x, y) => (x === 9 && y === 8 ? 0 : 1000), { bits: 32, cards: { BAYERPAT: "RGGB" } });
  scratch.writeFits("a.fit", withHole);
  await scratch.script("load a", "extract_Green", "extract_HaOIII");
  await scratch.script("set debayer.interpolation=superpixel", "calibrate_single a -debayer");
  for (const name of ["Green_a", "OIII_a", "pp_a"]) {
    const levels = new Set(scratch.readFits(`${name}.fit`).adu.map(Math.round));
    expect([...levels].sort(), name).toEqual([0, 1000]);
  }
});
