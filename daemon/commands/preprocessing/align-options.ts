// The options of `register` and `seqapplyreg` that say how the aligned frames are made.
import * as z from "zod";
import { present } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, optionalFile, prefix, type Values } from "../../base/schemas.js";
import { openMasters } from "../../imaging/calibration/masters.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import { requireConsistent, type AlignOptions } from "../../imaging/registration/align.js";
import { matrixToAligned, type MatchedFrame } from "../../imaging/registration/alignment.js";
import { flatAsWeights } from "../../imaging/registration/drizzle.js";
import { DRIZZLE_SCALE, dropSize, judgeSampling } from "../../imaging/registration/sampling.js";
import { isMosaic } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import type { Logger, Task } from "../../runtime/task.js";
import { PATTERN_HELP } from "./pattern-option.js";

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
  drizzle: z
    .union([z.literal(true), z.literal("auto")], { error: "takes no value but auto" })
    .describe("auto")
    .optional(),
  pixfrac: number(0.1, 10).describe("FRACTION").optional(),
  kernel: choice(KERNELS).optional(),
  flat: optionalFile,
  pattern: flag,
};

export const OUTPUT_HELP = [
  "`-scale` resizes the frames by 0.1 to 3. Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. `-interp=none` shifts by whole pixels.",
  "`-drizzle` takes the place of interpolation for mono and raw colour frames, and makes the latter RGB. `-pixfrac` is a drop's width in pixels (1), `-kernel` its shape, and `-flat` weighs each pixel. The weights go to the folder `drizztmp`, for `stack`. On RGB frames `-drizzle` doubles the size.",
  "`-drizzle=auto` drizzles at twice the size if the stars are undersampled and the frames are dithered, with drops that suit their number, and otherwise interpolates.",
  PATTERN_HELP,
];

/** What the options mean for these frames. It warns of those that do not apply, and opens the flat. */
export async function alignOptionsOf(
  values: Values<typeof outputOptions>,
  frames: Frame[],
  task: Task,
): Promise<AlignOptions> {
  const { pixfrac, kernel, flat, interp, noclamp } = values;
  const drizzles = values.drizzle !== undefined && frames.every((frame) => frame.channels === 1);
  const enlargesInstead = values.drizzle === true && !drizzles;
  const scale = values.scale ?? (enlargesInstead ? 2 : 1);
  if (enlargesInstead) task.log(`The frames are RGB, so -drizzle scales them by ${scale}, by interpolation`);
  if (values.drizzle !== "auto") warnOfUnused(values, drizzles, task);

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

/** Decides `-drizzle=auto`, which needs the frames' places. */
export function settleDrizzle(
  options: AlignOptions,
  values: Values<typeof outputOptions>,
  matched: MatchedFrame[],
  reference: MatchedFrame,
  logger: Logger,
): AlignOptions {
  if (values.drizzle !== "auto") return options;
  const frames = matched.map((each) => ({
    frame: each.frame,
    matrix: matrixToAligned(reference, each),
    fwhm: each.registration.fwhm,
  }));
  const { drizzles, reason } = judgeSampling(frames);
  warnOfUnused(values, drizzles, logger);
  if (!drizzles) {
    logger.log(`Drizzle: no, as ${reason}`);
    return { ...options, drizzle: undefined };
  }
  const { scale = DRIZZLE_SCALE, pixfrac = dropSize(frames) } = values;
  logger.log(`Drizzle: at ${scale} times the size with drops of ${pixfrac} px, as ${reason}`);
  return { ...options, scale, drizzle: { ...options.drizzle, pixelFraction: pixfrac } };
}

function warnOfUnused(values: Values<typeof outputOptions>, drizzles: boolean, logger: Logger): void {
  const { pixfrac, kernel, flat, interp, noclamp } = values;
  for (const [name, given] of Object.entries(drizzles ? { interp, noclamp } : { pixfrac, kernel, flat })) {
    if (given) logger.log(`Warning: -${name} does not apply, as the frames are ${drizzles ? "" : "not "}drizzled`);
  }
}
