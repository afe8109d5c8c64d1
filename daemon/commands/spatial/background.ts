// Commands that even out the sky.
import { createHash } from "node:crypto";
import * as z from "zod";
import type { Mosaic } from "../../base/core-types.js";
import { errorText, reworded, UserError } from "../../base/errors.js";
import { flag, integer, number, type Values } from "../../base/schemas.js";
import { isMosaic, xtransOf } from "../../model/bayer.js";
import { changed, fullScale, stem, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import type { JobInput } from "../../runtime/core.js";
import { count, type DataOf } from "../framework/data.js";
import { defineOperation } from "../framework/operation.js";

// prettier-ignore
const BAYER_SITES = [[0, 1], [2, 3]];

const skyWords = { degree: integer(1, 4).optional() };
const skyOptions = {
  rbf: flag,
  samples: integer(2, 1000).describe("COUNT").default(20),
  tolerance: number(0, 1000).describe("MADS").default(1),
  smooth: number(0, 1).optional(),
};
const skyData = z.object({
  samples: count("How many places the sky was measured at"),
  usedSamples: count("How many of them the fit used. The others hold objects"),
});
type SkyRequest = Values<typeof skyWords> & Values<typeof skyOptions>;

/** Numbers the pixels of a raw colour frame that have a sky of their own. */
function sitesOf(frame: Frame, context: Context): Mosaic | undefined {
  return isMosaic(frame) ? (xtransOf(frame, context.settings) ?? BAYER_SITES) : undefined;
}

function requireOneSurface({ degree, rbf }: SkyRequest): void {
  if (rbf === (degree !== undefined)) throw new UserError("The background needs either a DEGREE or -rbf");
}

function surfaceOf({ degree, smooth }: SkyRequest, context: Context): JobInput<"fitSky">["surface"] {
  // At 0.5 and 20 samples to a row, a wave a quarter as long as the image is wide keeps half its height.
  if (degree === undefined) return { kind: "spline", smoothing: 0.05 * 200 ** ((smooth ?? 0.5) - 0.5) };
  if (smooth !== undefined) context.log("Warning: -smooth applies only to -rbf");
  return { kind: "polynomial", degree };
}

async function withoutSky(
  frame: Frame,
  request: SkyRequest,
  dithers: boolean,
  context: Context,
): Promise<{ result: Frame; data: DataOf<typeof skyData> }> {
  const surface = surfaceOf(request, context);
  const pattern = sitesOf(frame, context);
  const { model, samples, used } = await context
    .run("fitSky", { recipe: frame.recipe, surface, perRow: request.samples, tolerance: request.tolerance, pattern })
    .catch((error: unknown) => {
      throw reworded(error, `${frame.name}: ${errorText(error)}`);
    });
  context.log(`${frame.name}: the background is fitted to ${used} of ${samples} samples`);
  // Frames must not share their dither, or it would survive stacking.
  const seed = createHash("sha256").update(stem(frame)).digest().readUInt32LE();
  const result = changed(
    frame,
    { kind: "subtractSky", model, dither: dithers ? 1 / fullScale(frame) : 0, seed },
    `Background subtracted (${request.rbf ? "RBF" : `degree ${request.degree}`})`,
  );
  return { result, data: { samples, usedSamples: used } };
}

const subsky = defineOperation({
  name: "subsky",
  help: [
    "Subtracts the sky's gradient from the loaded image: a polynomial of DEGREE 1 to 4, or with `-rbf` a thin-plate spline, which `-smooth` (0.5) stiffens from 0 to 1. The sky is left grey, at the level of its darker part. In a raw colour image each filter keeps its own level.",
    "It is measured at `-samples` (20) places to a row. Those more than `-tolerance` (1) MADs above the sky count as objects. `-dither` adds noise of one 16-bit step, so that rounding leaves no contours; `seqsubsky` does that unless `-nodither` is given. `-existing` fails, as only Siril's window and Python scripts can place samples.",
  ],
  words: skyWords,
  options: { ...skyOptions, dither: flag, existing: flag },
  validate(values) {
    if (values.existing) throw new UserError("subsky -existing: no background samples have been placed");
    requireOneSurface(values);
  },
  data: skyData,
  apply: (frame, values, context) => withoutSky(frame, values, values.dither, context),
});

/** Its options differ from those of `subsky`, so only its `seq…` form is kept. */
const seqsubsky = defineOperation({
  name: "subsky",
  help: [],
  words: skyWords,
  options: { ...skyOptions, nodither: flag },
  prefix: "bkg_",
  validate: requireOneSurface,
  data: skyData,
  apply: (frame, values, context) => withoutSky(frame, values, !values.nodither, context),
}).slice(1);

const fixbanding = defineOperation({
  name: "fixbanding",
  help: [
    "Raises the sky in each row of the loaded image, or with `-vertical` in each column, to that of the brightest. AMOUNT 1 does so in full. Pixels more than 1/SIGMA standard deviations above the median are not taken for sky, so a higher SIGMA protects objects more, and 0 not at all.",
    "As in Siril, that can shift the colour of the sky: each channel rises by at least as much as the one before, and the rows of a raw colour image are matched whatever their filters. `-separate` treats each channel and filter on its own.",
  ],
  words: { amount: number(0, 4), sigma: number(0, 5) },
  options: { vertical: flag, separate: flag },
  prefix: "unband_",
  whole: true,
  apply(frame, { amount, sigma, vertical, separate }, context) {
    const period = separate ? (sitesOf(frame, context)?.length ?? 1) : 1;
    return changed(
      frame,
      { kind: "unband", amount, protection: sigma, vertical, period, carry: !separate },
      `Banding reduction (${amount}, ${sigma}${vertical ? ", vertical" : ""}${separate ? ", separate" : ""})`,
    );
  },
});

export const backgroundCommands = [...subsky, ...seqsubsky, ...fixbanding];
