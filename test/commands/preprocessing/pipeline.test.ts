/** Whole nights, from the camera's files to a stack that is held against the truth. */

import { expect, test } from "vitest";
import { Camera, median, nightCommands, planNight, scoreStack, writeNight } from "../../night/index.js";
import { type Fits, Scratch } from "../../support/index.js";

/** The median of a square, as a share of the stack's range. */
function background({ width, height, data }: Fits, channel: number, left: number, top: number): number {
  const at = (index: number) => data[(channel * height + top + Math.floor(index / 60)) * width + left + (index % 60)]!;
  return median(Array.from({ length: 3600 }, (_, index) => at(index)));
}

// A colour sensor sees green at only half of its pixels.
test.each([
  { name: "mono", colour: false, efficiency: 0.9 },
  { name: "colour", colour: true, efficiency: 0.7 },
])("a $name night with a meridian flip, cloud and satellites", async ({ colour, efficiency }) => {
  const scratch = new Scratch();
  const options = { colour, lights: 18, calibration: 12, flip: true, clouded: [4, 11], trails: 3, rotation: 2 };
  const truth = writeNight(scratch.folder, options);
  expect(await scratch.script(...nightCommands(colour))).toContain("Total: 2 failed, 16 registered.");

  const result = scratch.readFits("result.fit");
  expect(result).toMatchObject({ width: 640, height: 480, channels: colour ? 3 : 1, bitpix: -32 });
  expect(["STACKCNT", "LIVETIME", "ROWORDER"].map(result.card)).toEqual([16, 960, "BOTTOM-UP"]);

  const score = scoreStack(result, truth, { mirrored: true });
  const single = planNight({ ...options, colour: false, trails: 0 });
  const idealDepth = Math.sqrt(16) * scoreStack(new Camera(single).light(0), single).depth;
  expect(score.stars).toBeGreaterThan(20);
  expect(score.positionError).toBeLessThan(0.03);
  expect(score.fwhm).toBeLessThan(1.03 * truth.options.fwhm);
  expect(score.depth).toBeGreaterThan(efficiency * idealDepth);
  expect(score.trailResidue).toBeLessThan(0.5);

  // Left alone, vignetting or the sky's colour would make a difference of about 0.003.
  const centre = background(result, colour ? 1 : 0, 290, 210);
  for (let channel = 0; channel < result.channels; channel++) {
    expect(Math.abs(background(result, channel, 40, 40) - centre)).toBeLessThan(1e-4);
  }
});

test("threads and memory do not change the stack", async () => {
  const stack = async (...settings: string[]) => {
    const scratch = new Scratch();
    writeNight(scratch.folder, { width: 400, height: 300, lights: 6, calibration: 3, rotation: 20 });
    await scratch.script(...settings, ...nightCommands(true));
    return Buffer.from(scratch.readFits("result.fit").data.buffer);
  };
  const frugal = await stack("setcpu 1", "set core.mem_mode=1", "set core.mem_amount=0.1");
  expect(frugal.equals(await stack())).toBe(true);
});
