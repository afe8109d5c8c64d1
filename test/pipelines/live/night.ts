import { Camera, type Cards, type FitsImage, type NightOptions, planNight, type Truth } from "../../night/index.js";
import type { Scratch } from "../../support/index.js";

export const RESULT = "live_stack_00001.fit";

export interface LiveNight {
  truth: Truth;
  camera: Camera;
  /** `in/f1.fit` and so on. */
  files: string[];
  /** A `livestack` line for each. */
  lines: string[];
}

/** A small mono night without calibration frames, unless told otherwise. */
export function writeLights(scratch: Scratch, options: Partial<NightOptions> = {}, prefix = "in/f"): LiveNight {
  const truth = planNight({ width: 400, height: 300, lights: 6, colour: false, trails: 0, vignetting: 0, ...options });
  const camera = new Camera(truth);
  const files = truth.frames.map((_, index) => `${prefix}${index + 1}.fit`);
  files.forEach((file, index) => scratch.writeFits(file, camera.light(index)));
  return { truth, camera, files, lines: files.map((file) => `livestack ${file}`) };
}

export function withCards(image: FitsImage, cards: Cards): FitsImage {
  return { ...image, cards: { ...image.cards, ...cards } };
}

export function pixelsOf(scratch: Scratch, name = RESULT): Buffer {
  return Buffer.from(scratch.readFits(name).data.buffer);
}
