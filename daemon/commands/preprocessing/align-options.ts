// The options of `register` and `seqapplyreg` that say how the aligned frames are made.
import { present } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, optionalFile, prefix, type Values } from "../../base/schemas.js";
import { openMasters } from "../../imaging/calibration/masters.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import { requireConsistent, type AlignOptions } from "../../imaging/registration/align.js";
import { flatAsWeights } from "../../imaging/registration/drizzle.js";
import { isMosaic } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

// prettier-ignore
const INTERPOLATIONS = {
  lanczos4: "lanczos4", cubic: "cubic", linear: "linear", nearest: "nearest", none: "none",
  la: "lanczos4", cu: "cubic", li: "linear", ne: "nearest", no: "none", area: "linear", ar: "linear",
} as const;

const KERNELS = asThemselves("square", "point", "turbo", "gaussian", "lanczos2", "lanczos3");

export const outputOptions = {
  prefix: prefix.default("r_"),
  layer: integer(0, 2).describe("0|1|2").optional(),
  scale: number(0.1, 3).describe("FACTOR").optional(),
  interp: choice(INTERPOLATIONS).optional(),
  noclamp: flag,
  drizzle: flag,
  pixfrac: number(0.1, 10).describe("FRACTION").optional(),
  kernel: choice(KERNELS).optional(),
  flat: optionalFile,
};

export const OUTPUT_HELP = [
  "`-scale` resizes the frames by 0.1 to 3. Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. `-interp=none` shifts by whole pixels.",
  "`-drizzle` takes the place of interpolation for mono and raw colour frames, and makes the latter RGB. `-pixfrac` is a drop's width in pixels (1), `-kernel` its shape, and `-flat` weighs each pixel. The weights go to the folder `drizztmp`, for `stack`. On RGB frames `-drizzle` doubles the size.",
];

/** What the options mean for these frames. It warns of those that do not apply, and opens the flat. */
export async function alignOptionsOf(
  values: Values<typeof outputOptions>,
  frames: Frame[],
  task: Task,
): Promise<AlignOptions> {
  const { pixfrac, kernel, flat, interp, noclamp } = values;
  const drizzles = values.drizzle && frames.every((frame) => frame.channels === 1);
  const enlargesInstead = values.drizzle && !drizzles;
  const scale = values.scale ?? (enlargesInstead ? 2 : 1);
  if (enlargesInstead) task.log(`The frames are RGB, so -drizzle scales them by ${scale}, by interpolation`);
  for (const [name, given] of Object.entries(drizzles ? { interp, noclamp } : { pixfrac, kernel, flat })) {
    if (given) task.log(`Warning: -${name} does not apply, as the frames are ${drizzles ? "" : "not "}drizzled`);
  }

  const options: AlignOptions = { scale, interpolation: interp, clamp: !noclamp };
  if (drizzles) {
    logPatterns(frames.filter(isMosaic), task);
    const masters = await openMasters({ flat }, present(frames[0]), task);
    const weights = masters.flat && (await flatAsWeights(masters.flat, frames, task));
    options.drizzle = { kernel, pixelFraction: pixfrac, flat: weights };
  }
  requireConsistent(options);
  return options;
}
