/**
 * A seeded night at the telescope, with the truth to hold results against.
 *
 *     const truth = writeNight(folder, { lights: 20, flip: true, clouded: [5] });
 *     scoreStack(stack, truth).positionError;
 *
 * For one light at a time: `writeFits(path, new Camera(planNight(options)).light(0))`.
 */

import { join } from "node:path";
import { Camera } from "./camera.js";
import { type FitsImage, writeFits } from "./fits.js";
import { type NightOptions, planNight, type Truth } from "./truth.js";

export * from "./camera.js";
export * from "./commands.js";
export * from "./fits.js";
export { Random } from "./random.js";
export * from "./score.js";
export * from "./truth.js";

/** Writes `lights/light_0001.fit` and so on, and likewise `darks/`, `flats/` and `biases/`. */
export function writeNight(folder: string, options: Partial<NightOptions> = {}): Truth {
  const truth = planNight(options);
  const camera = new Camera(truth);
  const write = (subfolder: string, name: string, count: number, take: (index: number) => FitsImage) => {
    for (let index = 0; index < count; index++) {
      writeFits(join(folder, subfolder, `${name}_${String(index + 1).padStart(4, "0")}.fit`), take(index));
    }
  };
  const { lights, calibration } = truth.options;
  write("lights", "light", lights, (index) => camera.light(index));
  write("darks", "dark", calibration, (index) => camera.dark(index));
  write("flats", "flat", calibration, (index) => camera.flat(index));
  write("biases", "bias", calibration, (index) => camera.bias(index));
  return truth;
}
