/** The simulator and the scorer judge everything else, so they are checked on their own. */

import { expect, test } from "vitest";
import { Scratch } from "../support/index.js";
import { BIAS, Camera, planNight, READ_NOISE, scoreStack } from "./index.js";

const truth = planNight({ colour: false, trails: 1, flip: true });

test("a frame depends on the seed, and not on what was made before it", () => {
  const bytes = (camera: Camera) => Buffer.from((camera.light(3).data as Uint16Array).buffer);
  const used = new Camera(truth);
  used.flat(0);
  expect(bytes(used).equals(bytes(new Camera(planNight(truth.options))))).toBe(true);
  expect(bytes(used).equals(bytes(new Camera(planNight({ ...truth.options, seed: 2 }))))).toBe(false);
});

test("a bias, read back by fitsjs, has the stated level and noise", () => {
  const scratch = new Scratch();
  scratch.writeFits("bias.fit", new Camera(truth).bias(0));
  const { adu } = scratch.readFits("bias.fit");
  expect(adu.reduce((sum, value) => sum + value) / adu.length).toBeCloseTo(BIAS, 1);
  expect(Math.sqrt(adu.reduce((sum, value) => sum + (value - BIAS) ** 2, 0) / adu.length)).toBeCloseTo(READ_NOISE, 1);
});

test("the scorer finds a light's stars and its trail, and notices a wrong reference", () => {
  const camera = new Camera(truth);
  const crossed = truth.trails[0]!.frame;
  const clear = (crossed + 1) % truth.frames.length;
  const score = scoreStack(camera.light(clear), truth, { reference: clear });
  expect(score.positionError).toBeLessThan(0.04);
  expect(score.fwhm).toBeCloseTo(truth.options.fwhm, 1);
  expect(score.trailResidue).toBeLessThan(0.3);
  expect(scoreStack(camera.light(crossed), truth, { reference: crossed }).trailResidue).toBeGreaterThan(20);
  expect(scoreStack(camera.light(clear), truth, { reference: crossed }).positionError).toBeGreaterThan(1);
});
