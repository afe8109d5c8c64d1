// What the preprocessing and sequence commands give clients as data, against what was planted.
import { expect, test } from "vitest";
import { frameName, image, noise, Scratch } from "../../support/index.js";
import { scattered, starImage, type Place } from "../../support/stars.js";

/** Runs commands, and gives the data of each. */
async function dataOf(scratch: Scratch, ...commands: string[]) {
  const log = await scratch.script(...commands.map((command, index) => `@${index} ${command}`));
  return [...log.matchAll(/^result: (.*)$/gm)].map(([, json]) => JSON.parse(json!).data);
}

test("register and stack list every frame, with its place or why it is left out", async () => {
  const scratch = new Scratch();
  const stars = scattered(240, 200, 30);
  const frames = [0, 1, 2, 3, 4].map((index) => {
    const places = stars.map(([x, y]): Place => [x + 2 * index, y - index]);
    return starImage(index === 2 ? [] : places, 240, 200, index + 1);
  });
  scratch.writeSequence("a_", frames);
  const [, , registered, stacked] = await dataOf(
    scratch,
    "unselect a 5 5",
    "setref a 1",
    "register a -noout -selected",
    "stack a rej 3 3",
  );

  expect(registered).toMatchObject({ output: null, reference: 1, registered: 3, failed: 1 });
  expect(registered.frames.map(({ file }) => file)).toEqual(frames.map((_, i) => scratch.path(frameName("a_", i + 1))));
  expect(registered.frames[3]).toMatchObject({ number: 4, leftOut: null, stars: stars.length, mirrored: false });
  expect(registered.frames[3].dx).toBeCloseTo(-6, 1);
  expect(registered.frames[3].dy).toBeCloseTo(-3, 1);
  expect(registered.frames[3].fwhm).toBeCloseTo(3, 0);
  expect(registered.frames[3].background * 65535).toBeCloseTo(1000, -1);
  expect(registered.frames[2]).toMatchObject({ stars: 0, fwhm: null, dx: null });
  expect(registered.frames[2].leftOut).toContain("too few stars");
  expect(registered.frames[4]).toMatchObject({ stars: null, leftOut: "it is excluded in the sequence" });

  expect(stacked).toMatchObject({ file: scratch.path("a_stacked.fit"), stacked: 3, exposureSeconds: null });
  expect(stacked.frames.map(({ weight }) => weight)).toEqual([1, 1, null, 1, null]);
  expect(stacked.frames[2].leftOut).toBe("it did not register");
});

test("a frame's weight is the inverse of its variance, and a filter says what it asks for", async () => {
  const scratch = new Scratch();
  const noisy = (sigma: number, seed: number) => {
    const grain = noise(sigma, seed);
    return image((x, y, channel) => 5000 + grain(x, y, channel), { width: 200, height: 200 });
  };
  scratch.writeSequence("a_", [noisy(20, 1), noisy(40, 2), noisy(20, 3)]);
  const records = [2, 3, 4].map((fwhm) => `R0 ${fwhm} ${fwhm} 0.9 0 0.07 50 H 1 0 0 0 1 0 0 0 1`);
  scratch.write("a_.seq", ["S 'a_' 1 3 3 5 0 6 0 0 0", "L 1", "I 1 1", "I 2 1", "I 3 1", ...records, ""].join("\n"));
  const [{ frames, channels }] = await dataOf(scratch, "stack a rej n -weight=noise -filter-fwhm=3.5");
  expect(frames[0].weight).toBeCloseTo(1.6, 1);
  expect(frames[1].weight).toBeCloseTo(0.4, 1);
  expect(frames[2]).toMatchObject({ weight: null, leftOut: "its FWHM is 4, and -filter-fwhm asks for at most 3.5" });
  expect(channels[0].rejectedLow).toBeNull();
  expect((channels[0].noise * 65535) / Math.hypot(0.8 * 20, 0.2 * 40)).toBeCloseTo(1, 1);
});

test("calibrate, merge and the tables of a sequence give their figures", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1000, { cards: { EXPTIME: 30 } }), image(3000, { cards: { EXPTIME: 60 } })]);
  scratch.writeFits("dark.fit", image(40, { cards: { EXPTIME: 120 } }));
  const [calibrated, merged, statistics, headers] = await dataOf(
    scratch,
    "calibrate a -bias==100 -dark=dark -opt=exp",
    "merge a pp_a both",
    "seqstat a table.txt basic",
    "seqheader a EXPTIME NOPE",
  );
  expect(calibrated).toMatchObject({ output: "pp_a_", biasLevel: 100, flatLevel: null });
  expect(calibrated.frames.map(({ darkFactor }) => darkFactor)).toEqual([0.25, 0.5]);
  expect(merged.frames[2]).toEqual({ input: scratch.path("pp_a_00001.fit"), file: scratch.path("both_00003.fit") });
  expect(scratch.read("both_conversion.txt").split("\n")[2]).toBe(
    `'${scratch.path("pp_a_00001.fit")}' -> 'both_00003.fit'`,
  );
  expect(statistics.frames[1].channels[0].median).toBeCloseTo(3000, 2);
  expect(statistics.frames[1].channels[0].mad).toBeNull();
  expect(headers.frames.map(({ values }) => [Number(values[0]), values[1]])).toEqual([
    [30, null],
    [60, null],
  ]);
});
