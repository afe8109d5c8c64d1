import { describe, expect, test } from "vitest";
import { Daemon, expectPixels, image, ramp, Scratch } from "../../support/index.js";

const records = (text: string) => text.split("\n").filter((line) => /^[SLI]/.test(line));

describe("finding sequences", () => {
  test("a scan writes the sequence's file, with its numbers, gaps and width", async () => {
    const scratch = new Scratch();
    for (const name of ["a_1", "a_2", "a_10", "m31b000", "m31b005", "alone1"])
      scratch.writeFits(`${name}.fit`, image(1));
    await scratch.script("stack a max", "stack m31b max");
    expect(scratch.list().filter((name) => name.endsWith(".seq"))).toEqual(["a_.seq", "m31b.seq"]);
    expect(records(scratch.read("a_.seq"))).toEqual([
      expect.stringMatching(/^S 'a_' 1 3 3 0 (-1|0) 6 0 0 0$/),
      expect.stringMatching(/^L -?1$/),
      ...["I 1 1", "I 2 1", "I 10 1"],
    ]);
    expect(records(scratch.read("m31b.seq"))).toEqual([
      "S 'm31b' 0 2 2 3 -1 6 0 0 0",
      expect.stringMatching(/^L /),
      "I 0 1",
      "I 5 1",
    ]);
  });

  test("a name may leave out a last underscore, and nothing else", async () => {
    const scratch = new Scratch();
    for (const base of ["a_", "b", "c-"]) scratch.writeSequence(base, [image(1), image(2)]);
    const daemon = await Daemon.start(scratch);
    const outcome = async (name: string) => (await daemon.ask(`stack ${name} max`)).at(-1);
    for (const name of ["a", "a_", "a_.seq", "b", "b.seq", "c-"]) expect(await outcome(name), name).toMatch("success");
    for (const name of ["b_", "c", "a.seq"]) expect(await outcome(name), name).toMatch("error");
    const results = scratch.list().filter((name) => name.includes("stacked"));
    expect(results).toEqual(["a_stacked.fit", "b_stacked.fit", "c-stacked.fit"]);
  });
});

describe("Siril's files", () => {
  /** The second frame's scene lies 3 columns and 2 stored rows further on than the first's. */
  function shifted(...lines: string[]): Scratch {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(ramp), image((x, y) => ramp(x - 3, y - 2, 0))]);
    scratch.write("a_.seq", ["# one remark", "# and another", ...lines, ""].join("\n"));
    return scratch;
  }
  const FRAMES = ["L 1", "I 1 1", "I 2 1"];
  const matrix = (entries: string) => `R0 3.7 3.7 0.99 0 0.008 43 H ${entries}`;
  const MATRICES = [matrix("1 0 0 0 1 0 0 0 1"), matrix("1 0 -3 0 1 2 0 0 1")];
  const STATISTICS = "M0-0 384 384 0.027 0.027 0.007 -999999 -999999 -999999 -999999 -999999 0.015 0.04 1 1e-05";

  test.each([
    [3, ["S 'a_' 1 2 2 5 0 3", "U 1", ...FRAMES, "R0 0.0 0.0 3.7 3.7 0.99 0", "R0 -3.000000 -2.000000 3.7 3.7 0.99 0"]],
    [4, ["S 'a_' 1 2 2 5 0 4 0 0", "U 1", ...FRAMES, ...MATRICES]],
    [6, ["S 'a_' 1 2 2 5 0 6 0 0 0", ...FRAMES, ...MATRICES, STATISTICS, "Z from the future"]],
  ])("the shifts of version %d are applied when stacking", async (_, lines) => {
    const scratch = shifted(...lines);
    await scratch.script("stack a rej n -nonorm");
    expectPixels(scratch.readFits("a_stacked.fit"), ramp);
  });

  // Siril refuses these.
  test("matrices that are more than shifts are applied too", async () => {
    const scratch = shifted("S 'a_' 1 2 2 5 0 6 0 0 0", ...FRAMES, MATRICES[0]!, matrix("-1 0 23 0 -1 15 0 0 1"));
    scratch.writeFits(
      "a_00002.fit",
      image((x, y) => ramp(23 - x, 15 - y, 0) + 100),
    );
    await scratch.script("stack a rej n -nonorm");
    expectPixels(scratch.readFits("a_stacked.fit"), (x, y) => ramp(x, y, 0) + 50);
  });

  test("the reference is a position from 0, and only listed frames count", async () => {
    const scratch = new Scratch();
    scratch.writeSequence(
      "a_",
      [1, 2, 3, 4].map((level) => image(level, { cards: { OBJECT: `n${level}` } })),
    );
    scratch.write("a_.seq", "S 'a_' 2 2 2 5 1 6 0 0 0\r\nL 1\r\nI 2 1\r\nI 3 1\r\n");
    await scratch.script("stack a rej n");
    expect(scratch.readFits("a_stacked.fit").card("OBJECT")).toBe("n3");
    expectPixels(scratch.readFits("a_stacked.fit"), 2.5);
  });

  test.each([
    ["no S line", ["L 1"], /a_\.seq/],
    ["too few frames", ["S 'a_' 1 3 3 5 0 6 0 0 0", ...FRAMES], /a_\.seq/],
    ["a frame that is gone", ["S 'a_' 1 2 2 5 0 6 0 0 0", "L 1", "I 1 1", "I 7 1"], /a_00007\.fit/],
  ])("one with %s gives an error that names the file", async (_, lines, name) => {
    expect(await shifted(...lines).failure("stack a max")).toMatch(name);
  });
});
