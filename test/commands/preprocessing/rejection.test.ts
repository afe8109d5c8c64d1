import { describe, expect, test } from "vitest";
import { expectPixels, image, noise, ramp, Scratch } from "../../support/index.js";

describe("planted outliers", () => {
  /** Twenty frames scatter evenly about the ramp. Another is bright in row 3, dark in row 7, and empty elsewhere. */
  function planted(): Scratch {
    const scratch = new Scratch();
    const frames = Array.from({ length: 20 }, (_, index) => image((x, y) => ramp(x, y, 0) + 2 * index - 19));
    const odd = image((x, y) => (y === 3 ? ramp(x, y, 0) + 2100 : y === 7 ? ramp(x, y, 0) - 840 : 0));
    scratch.writeSequence("a_", frames.toSpliced(7, 0, odd));
    return scratch;
  }
  const inRows =
    (...rows: number[]) =>
    (_: number, y: number) =>
      rows.includes(y) ? 65535 / 21 : 0;

  test.each(["w 3 3", "s 3 3", "mad 3 3", "a 3 3", "linear 5 5", "percentile 0.2 0.1"])(
    "'%s' takes them and nothing else",
    async (method) => {
      const scratch = planted();
      await scratch.script(`stack a rej ${method} -nonorm -rejmaps -rejmap -out=s`);
      expectPixels(scratch.readFits("s.fit"), ramp);
      expectPixels(scratch.readFits("s_low_rejmap.fit"), inRows(7));
      expectPixels(scratch.readFits("s_high_rejmap.fit"), inRows(3));
      expectPixels(scratch.readFits("s_low+high_rejmap.fit"), inRows(3, 7));
    },
  );

  test("'generalized' takes them, among the two furthest samples that it takes from every pixel", async () => {
    const scratch = new Scratch();
    const offsets = [0, -1, 1, -3, -2, 0, 2, 3, -6, 5];
    const planted = (y: number, index: number) => (index < y - 4 && y < 8 ? 3000 : 0);
    scratch.writeSequence(
      "a_",
      offsets.map((offset, index) => image((x, y) => ramp(x, y, 0) + offset + planted(y, index))),
    );
    await scratch.script("stack a rej g 0.3 0.05 -nonorm -rejmaps -out=s");
    const byRow = (rows: Record<number, number>, usual: number) => (_: number, y: number) =>
      6553.5 * (rows[y] ?? usual);
    expectPixels(scratch.readFits("s_high_rejmap.fit"), byRow({ 6: 2, 7: 3 }, 1));
    expectPixels(scratch.readFits("s_low_rejmap.fit"), byRow({ 6: 0, 7: 0 }, 1));
    expectPixels(scratch.readFits("s.fit"), ramp, 2);
  });

  test("'median' puts the median in their place", async () => {
    const scratch = planted();
    await scratch.script("stack a rej median 3 3 -nonorm -rejmaps -out=s.fits");
    expectPixels(scratch.readFits("s.fits"), (x, y) => ramp(x, y, 0) + (y === 3 ? 1 : y === 7 ? -1 : 0) / 21, 0.005);
    expectPixels(scratch.readFits("s_low_rejmap.fits"), inRows(7));
    expectPixels(scratch.readFits("s_high_rejmap.fits"), inRows(3));
  });

  test("a stack that rejects nothing has no maps, and says so", async () => {
    const scratch = planted();
    expect(await scratch.script("stack a median -rejmap -out=s")).toMatch(/Warning: rejection maps do not apply/);
    expect(scratch.list().filter((name) => name.includes("rejmap"))).toEqual([]);
  });
});

describe("weights", () => {
  test.each(["-weight=nbstack", "-weight_from_nbstack"])("%s counts the frames in each", async (option) => {
    const scratch = new Scratch();
    scratch.writeSequence("a_", [image(100, { cards: { STACKCNT: 3 } }), image(500)]);
    await scratch.script(`stack a rej n ${option}`);
    expectPixels(scratch.readFits("a_stacked.fit"), 200);
  });

  test.each(["-weight=noise", "-weight_from_noise", "-weighted"])("%s is the inverse variance", async (option) => {
    const scratch = new Scratch();
    const frame = (level: number, sigmas: number) => image((x, y) => level + sigmas * noise(20)(x, y, 0));
    scratch.writeSequence("a_", [frame(1000, 1), frame(2000, 2)]);
    await scratch.script(`stack a rej n -nonorm ${option}`);
    expectPixels(scratch.readFits("a_stacked.fit"), (x, y) => 1200 + 1.2 * noise(20)(x, y, 0));
  });
});
