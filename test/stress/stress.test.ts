/** Short, seeded runs of what `npm run stress` does at length. */

import { expect, test } from "vitest";
import { Scratch } from "../support/index.js";
import { fuzz } from "./fuzz.js";
import { kills } from "./kills.js";
import { soak } from "./soak.js";
import { TARGETS } from "./targets.js";

test.each(Object.entries(TARGETS))("mutated %s end in a status, never in a crash", async (_, target) => {
  const { cases, findings } = await fuzz(new Scratch().folder, target, { seed: 1, isOver: (cases) => cases >= 60 });
  expect([cases, findings]).toEqual([60, []]);
});

test("a killed pipeline and a killed live stack lose nothing", async () => {
  expect(await kills(new Scratch().folder, 4)).toEqual([
    expect.stringMatching(/2 kills/),
    expect.stringMatching(/2 kills/),
  ]);
});

test("each of 1,000 commands gets one final status while readers, writers and socket clients come and go", async () => {
  const samples = await soak(new Scratch().folder, 1000);
  const last = samples.at(-1)!;
  expect(Math.min(last.killed, last.answers)).toBeGreaterThan(0);
  expect(last.descriptors - Math.min(...samples.map((sample) => sample.descriptors))).toBeLessThan(10);
  // A daemon at rest has about 25.
  expect(last.descriptors).toBeLessThan(40);
});
