import * as z from "zod";
import { present } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { flag } from "../../base/schemas.js";
import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { cropped } from "../spatial/moves.js";

export async function logNoise(frame: Frame, context: Context): Promise<void> {
  for (const [channel, noise] of (await measure("noise", frame, context)).entries()) {
    context.log(
      `Background noise value (channel: #${channel}): ${(noise * fullScale(frame)).toFixed(3)} (${scientific(noise)})`,
    );
  }
}

function selected({ image, session: { selection, settings } }: Context): Frame {
  return selection ? cropped(image, selection, settings).frame : image;
}

export const statisticsCommands = [
  defineCommand({
    name: "stat",
    help: [
      "Shows the mean, median, sigma, extremes and noise of each channel of the loaded image or the selection, in 16-bit units (8-bit for an 8-bit image). Pixels of 0 are left out.",
      "`main` adds three robust spreads. `-cfa` splits a raw colour image by filter.",
    ],
    words: { detail: z.literal("main", { error: "can only be main" }).describe("main").optional() },
    options: { cfa: flag },
    needs: "image",
    async run({ detail, cfa }, context) {
      const image = selected(context);
      if (cfa && !isMosaic(image)) context.log("Warning: -cfa does not apply, as the image has no Bayer pattern");
      const mosaic = cfa && isMosaic(image) ? mosaicOf(image, context.settings) : undefined;
      const moments = await measure("moments", image, context, mosaic);
      const medians = await measure("medians", image, context, mosaic);
      const noises = await measure("noise", image, context, mosaic);
      const deviations = detail ? await measureDeviations(image, context, mosaic) : [];

      const units = (value: number | undefined, decimals = 1): string =>
        (present(value) * fullScale(image)).toFixed(decimals);
      const fine = image.bits === 32 || detail ? 1 : 6;
      for (const [channel, { mean, sigma, min, max }] of moments.entries()) {
        const layer = moments.length === 1 ? "B&W" : ["Red", "Green", "Blue"][channel];
        const spread = deviations[channel];
        context.log(
          `${layer} layer: Mean: ${units(mean, fine)}, Median: ${units(medians[channel])}, Sigma: ${units(sigma, fine)}, ` +
            `Min: ${units(min)}, Max: ${units(max)}, bgnoise: ${units(noises[channel], fine)}` +
            (spread
              ? `, avgDev: ${units(spread.average)}, MAD: ${units(spread.mad)}, sqrt(BWMV): ${units(spread.sqrtBwmv)}`
              : ""),
        );
      }
    },
  }),
  defineCommand({
    name: "bg",
    help: ["Shows the background level of each channel of the loaded image or the selection: its median."],
    needs: "image",
    async run(_, context) {
      const image = selected(context);
      for (const [channel, median] of (await measure("medians", image, context)).entries()) {
        context.log(
          `Background value (channel: #${channel}): ${Math.round(median * fullScale(image))} (${scientific(median)})`,
        );
      }
    },
  }),
  defineCommand({
    name: "bgnoise",
    help: ["Shows the noise of each channel, from the differences between neighbouring pixels."],
    needs: "image",
    run: (_, context) => logNoise(context.image, context),
  }),
];
