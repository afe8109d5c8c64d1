import { describe, expect, test } from "vitest";
import { expectPixels, frameName, image, noise, ramp, Scratch } from "../../support/index.js";

function levels(...values: number[]): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence(
    "a_",
    values.map((value) => image(value)),
  );
  return scratch;
}

describe("selection", () => {
  test("select and unselect count from 1, and last from one run to the next", async () => {
    const scratch = levels(100, 200, 400, 800, 1600);
    expect(await scratch.script("unselect a 2 9", "select a 3 3")).toMatch(/ends at image 5[^]*2 images are selected/);
    await scratch.script("stack a rej n -filter-included");
    expectPixels(scratch.readFits("a_stacked.fit"), 250);
  });

  test("setref, getref and load_seq agree on the reference", async () => {
    const scratch = levels(100, 200, 400);
    expect(await scratch.script("unselect a 1 1", "getref a")).toMatch(/undefined.*\n.*Image 1: 'a_00002.fit'/);
    expect(await scratch.script("setref a 3", "getref a", "load_seq a", "save o")).toContain("Image 2: 'a_00003.fit'");
    expectPixels(scratch.readFits("o.fit"), 400);
  });

  test.each([
    ["-reg", false, true],
    ["-sel", true, false],
    ["-stat", true, true],
    ["", false, false],
  ])("seqclean %s", async (option, registered, selected) => {
    const scratch = levels(1, 2);
    const record = "R0 2 2 1 0 0 9 H 1 0 0 0 1 0 0 0 1\n";
    scratch.write("a_.seq", `S 'a_' 1 2 1 5 1 6 0 0 0\nL 1\nI 1 0\nI 2 1\n${record}${record}`);
    await scratch.script(`seqclean a ${option}`);
    expect([/^R0/m, /^I 1 0/m].map((line) => line.test(scratch.read("a_.seq")))).toEqual([registered, selected]);
  });
});

describe.each([false, true])("new sequences, lean: %s", (lean) => {
  const mode = `set starpipe.lean=${lean}`;

  test("merge numbers the frames of files and of recipes in order", async () => {
    const scratch = levels(100, 200);
    await scratch.script(mode, 'calibrate a "-bias==30"', "merge pp_a a both", "materialize both");
    for (const [index, level] of [70, 170, 100, 200].entries())
      expectPixels(scratch.readFits(frameName("both_", index + 1)), level);
  });

  test("seqcrop counts rows from the last, skips excluded frames, and keeps a colour pattern in phase", async () => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(ramp), image(ramp), image(ramp, { cards: { BAYERPAT: "RGGB" } })]);
    await scratch.script(mode, "unselect a 2 2", "seqcrop a 3 1 9 5 -prefix=c_", "materialize c_a");
    const [plain, raw] = [scratch.readFits("c_a_00001.fit"), scratch.readFits("c_a_00003.fit")];
    expect([plain.width, plain.height, raw.width, raw.height]).toEqual([9, 5, 8, 4]);
    expectPixels(plain, (x, y) => ramp(x + 3, y + 10, 0));
    expectPixels(raw, (x, y) => ramp(x + 2, y + 12, 0));
    expect(scratch.exists("c_a_00002.fit")).toBe(false);
  });

  test.each([
    ["-scale=2 -interp=linear", 2],
    ["-width=12 -interp=linear", 0.5],
    ["-height=24 -interp=cubic", 1.5],
    ["-maxdim=6", 0.25],
  ])("seqresample %s", async (options, factor) => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(ramp, { cards: { XPIXSZ: 3 } })]);
    await scratch.script(mode, `seqresample a ${options}`, "materialize scaled_a");
    const result = scratch.readFits("scaled_a_00001.fit");
    expect([result.width, result.height, result.card("XPIXSZ")]).toEqual([24 * factor, 16 * factor, 3 / factor]);
    const [x, y] = [12 * factor, 8 * factor];
    const wanted = ramp((x + 0.5) / factor - 0.5, (y + 0.5) / factor - 0.5, 0);
    expect(Math.abs(result.adu[y * result.width + x]! - wanted)).toBeLessThan(options.includes("cubic") ? 6 : 1);
  });
});

test("stackall stacks every sequence of the folder", async () => {
  const scratch = levels(100, 300);
  scratch.writeSequence("b", [image(10), image(30)]);
  scratch.writeFits("m31.fit", image(1));
  expect(await scratch.failure("stackall rej n -out=same")).toMatch(/several stacks one name/);
  expect(await scratch.script("stackall rej n")).toContain("Stacked 2 sequences");
  expectPixels(scratch.readFits("a_stacked.fit"), 200);
  expectPixels(scratch.readFits("b_stacked.fit"), 20);
});

test("seqstat writes a line for each included frame and channel", async () => {
  const scratch = new Scratch();
  const starry = (x: number, y: number) => (x === 0 ? 30_000 : 2000 + noise(50)(x, y, 0));
  const raw = image((x, y) => 100 * (1 + (x % 2) + (y % 2)), { cards: { BAYERPAT: "RGGB" } });
  scratch.writeSequence("a_", [image(1), image(starry, { width: 100, height: 100 }), raw]);
  await scratch.script("unselect a 1 1", "seqstat a full.csv full -cfa", "seqstat a basic.csv basic");
  expect(scratch.read("basic.csv")).toMatch(
    /^image\tchan\tmean\tmedian\tsigma\tmin\tmax\tnoise\n2\t0\t2\.2\d{5}e\+03\t/,
  );
  const [, stars, ...colours] = scratch
    .read("full.csv")
    .trim()
    .split("\n")
    .map((line) => line.split("\t").map(Number));
  expect(stars![6]).toBe(30_000);
  expect(Math.abs(stars![11]! - 2000) + Math.abs(stars![12]! - 50)).toBeLessThan(3);
  expect(colours.map((row) => [row[0], row[1], row[11]].join())).toEqual(["3,0,100", "3,1,200", "3,2,300"]);
});

test("seqheader gives the values as written, and no cell is a formula", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1, { cards: { OBJECT: "a,=1+1", GAIN: -5 } }), image(1, { cards: { GAIN: 7 } })]);
  const log = await scratch.script("seqheader a OBJECT gain =X -out=h.csv", "unselect a 1 1", "seqheader a GAIN -sel");
  expect(scratch.read("h.csv")).toBe(`# image number,OBJECT, gain, '=X\n1,"'a,=1+1  '",-5,\n2,,7,\n`);
  expect(log.match(/Image .*/g)).toEqual(["Image 2, GAIN = 7,"]);
});

test.each([
  ["select a 3 4", /FROM is 3, but a_ has only 2/],
  ["unselect a 2 1", /comes before/],
  ["setref a 0", /POSITION must be/],
  ["merge a out", /two sequences/],
  ["merge a b a", /a_ is one of the inputs/],
  ["merge a b out", /b_00001.fit has 1 layer\(s\), 10x16/],
  ["seqcrop a 20 0 5 5", /reaches beyond a_00001.fit/],
  ["seqresample a -scale=2 -width=9", /give one of/],
  ["seqresample a -scale=0.01", /cannot become 0x0/],
  ["seqheader a", /KEYWORD is missing/],
])("'%s' is refused with its reason", async (command, reason) => {
  const scratch = levels(1, 2);
  scratch.writeSequence("b_", [image(1, { width: 10 })]);
  expect(await scratch.failure(command)).toMatch(reason);
});
