// How much noise is taken from each scale of a picture.
import type { Shrinkage } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

/** What is done to the brightness or the colour of one scale. */
interface Treatment {
  /** Detail below this many sigmas counts as noise. */
  sigmas: number;
  /** The share of that detail which stays. */
  kept: number;
  /** How many times as strong as on the next finer scale the noise can be. The rest is stars and nebulae. */
  maxRise: number;
}

/** Finest first. Brightness keeps a fine grain, without which a picture looks like plastic. */
const SCALES: { brightness: Treatment; colour: Treatment }[] = [
  { brightness: { sigmas: 2.1, kept: 0.25, maxRise: 1 }, colour: { sigmas: 3, kept: 0, maxRise: 1 } },
  { brightness: { sigmas: 1.55, kept: 0.25, maxRise: 2.2 }, colour: { sigmas: 2.6, kept: 0, maxRise: 5 } },
  { brightness: { sigmas: 1.3, kept: 0.35, maxRise: 1.25 }, colour: { sigmas: 2.2, kept: 0, maxRise: 2 } },
  { brightness: { sigmas: 1.1, kept: 0.55, maxRise: 1.05 }, colour: { sigmas: 2, kept: 0.05, maxRise: 1.4 } },
  { brightness: { sigmas: 1, kept: 0.8, maxRise: 1 }, colour: { sigmas: 1.8, kept: 0.1, maxRise: 1.3 } },
  { brightness: { sigmas: 1, kept: 1, maxRise: 1 }, colour: { sigmas: 1.5, kept: 0.2, maxRise: 1.2 } },
];
/** The scale whose noise the eye notices most. */
const VISIBLE_SCALE = 1;

/** By scale, the sigma of white noise that would be as strong: of brightness and, in colour, of two differences. */
export type Noise = number[][];

export async function measureNoise({ recipe }: Frame, task: Task): Promise<Noise> {
  const measured = await task.run("noiseByScale", { recipe, scales: SCALES.length });
  const noise: Noise = [];
  for (const [scale, { brightness, colour }] of SCALES.entries()) {
    const finer = noise.at(-1);
    const limit = (plane: number): number => (plane === 0 ? brightness : colour).maxRise * (finer?.[plane] ?? Infinity);
    noise.push(present(measured[scale]).map((sigma, plane) => Math.min(sigma, limit(plane))));
  }
  return noise;
}

/** The noise of the mean of the channels, as the eye judges it. */
export function visibleNoise(noise: Noise): number {
  const planes = present(noise[VISIBLE_SCALE]);
  return present(planes[0]) / Math.sqrt(planes.length);
}

/** Below a `strength` of 1 more of the noise stays, and above it more detail counts as noise. */
export function shrinkages(noise: Noise, strength: number): Shrinkage[] {
  const kept = (treatment: Treatment): number =>
    (1 - Math.min(strength, 1) * (1 - treatment.kept)) ** Math.max(strength, 1);
  return SCALES.map(({ brightness, colour }, scale) => {
    const threshold = (plane: number, { sigmas }: Treatment): number =>
      sigmas * Math.sqrt(Math.max(strength, 1)) * (noise[scale]?.[plane] ?? 0);
    return {
      thresholds: [threshold(0, brightness), threshold(1, colour), threshold(2, colour)],
      keptBrightness: kept(brightness),
      keptColour: kept(colour),
    };
  });
}
