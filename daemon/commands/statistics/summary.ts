// The statistics of the loaded image.
import * as z from "zod";
import { present } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { flag } from "../../base/schemas.js";
import { cropped } from "../../imaging/geometry/moves.js";
import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { channelField, count, figure, fullScaleField, knownLevel, list } from "../framework/data.js";

/** The statistics of one channel, or of one filter colour. */
export const statisticsFields = {
  channel: channelField,
  mean: figure("Mean level"),
  median: figure("Median level"),
  sigma: figure("Standard deviation of the levels"),
  min: figure("Lowest level"),
  max: figure("Highest level"),
  noise: figure("Standard deviation of the background's noise, as a level"),
  averageDeviation: figure("Mean absolute deviation from the median, as a level. Null unless asked for"),
  mad: figure("Median absolute deviation from the median, as a level. Null unless asked for"),
  sqrtBwmv: figure("Square root of the biweight midvariance, as a level. Null unless asked for"),
};

/** A channel that has only missing pixels has no statistics, though the core gives zeros for it. */
async function channelsWithData(frame: Frame, values: number[], context: Context): Promise<boolean[]> {
  if (!values.includes(0)) return values.map(() => true);
  return (await measure("moments", frame, context)).map(({ count }) => count > 0);
}

/** Logs the noise of each channel. */
export async function logNoise(frame: Frame, context: Context): Promise<void> {
  for (const [channel, noise] of (await measure("noise", frame, context)).entries()) {
    context.log(
      `Background noise value (channel: #${channel}): ${(noise * fullScale(frame)).toFixed(3)} (${scientific(noise)})`,
    );
  }
}

/** The selection, or else the whole loaded image. */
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
    data: z.object({
      fullScale: fullScaleField,
      channels: list("Each channel or, with `-cfa`, each filter colour", {
        ...statisticsFields,
        pixels: count("How many pixels were counted"),
      }),
    }),
    async run({ detail, cfa }, context) {
      const image = selected(context);
      if (cfa && !isMosaic(image)) context.log("Warning: -cfa does not apply, as the image has no Bayer pattern");
      const mosaic = cfa && isMosaic(image) ? mosaicOf(image, context.settings) : undefined;
      const moments = await measure("moments", image, context, mosaic);
      const medians = await measure("medians", image, context, mosaic);
      const noises = await measure("noise", image, context, mosaic);
      const deviations = detail ? await measureDeviations(image, context, mosaic) : [];

      const units = (value: number | undefined, digits = 1): string =>
        (present(value) * fullScale(image)).toFixed(digits);
      const decimals = image.bits === 32 || detail ? 1 : 6;
      for (const [channel, { mean, sigma, min, max }] of moments.entries()) {
        const layer = moments.length === 1 ? "B&W" : ["Red", "Green", "Blue"][channel];
        const spread = deviations[channel];
        context.log(
          `${layer} layer: Mean: ${units(mean, decimals)}, Median: ${units(medians[channel])}, Sigma: ${units(sigma, decimals)}, ` +
            `Min: ${units(min)}, Max: ${units(max)}, bgnoise: ${units(noises[channel], decimals)}` +
            (spread
              ? `, avgDev: ${units(spread.average)}, MAD: ${units(spread.mad)}, sqrt(BWMV): ${units(spread.sqrtBwmv)}`
              : ""),
        );
      }
      const channels = moments.map(({ mean, sigma, min, max, count }, channel) => {
        const level = (value: number | undefined): number | null =>
          count > 0 ? knownLevel(value, fullScale(image)) : null;
        return {
          channel,
          mean: level(mean),
          median: level(medians[channel]),
          sigma: level(sigma),
          min: level(min),
          max: level(max),
          noise: level(noises[channel]),
          averageDeviation: level(deviations[channel]?.average),
          mad: level(deviations[channel]?.mad),
          sqrtBwmv: level(deviations[channel]?.sqrtBwmv),
          pixels: count,
        };
      });
      return { fullScale: fullScale(image), channels };
    },
  }),
  defineCommand({
    name: "bg",
    help: ["Shows the background level of each channel of the loaded image or the selection: its median."],
    needs: "image",
    data: z.object({
      fullScale: fullScaleField,
      channels: list("Each channel", { channel: channelField, background: figure("Median level") }),
    }),
    async run(_, context) {
      const image = selected(context);
      const medians = await measure("medians", image, context);
      const hasData = await channelsWithData(image, medians, context);
      for (const [channel, median] of medians.entries()) {
        context.log(
          `Background value (channel: #${channel}): ${Math.round(median * fullScale(image))} (${scientific(median)})`,
        );
      }
      const channels = medians.map((median, channel) => ({
        channel,
        background: hasData[channel] ? knownLevel(median, fullScale(image)) : null,
      }));
      return { fullScale: fullScale(image), channels };
    },
  }),
  defineCommand({
    name: "bgnoise",
    help: ["Shows the noise of each channel, from the differences between neighbouring pixels."],
    needs: "image",
    data: z.object({
      fullScale: fullScaleField,
      channels: list("Each channel", { channel: channelField, noise: statisticsFields.noise }),
    }),
    async run(_, context) {
      const { image } = context;
      const noises = await measure("noise", image, context);
      const hasData = await channelsWithData(image, noises, context);
      await logNoise(image, context);
      const channels = noises.map((noise, channel) => ({
        channel,
        noise: hasData[channel] ? knownLevel(noise, fullScale(image)) : null,
      }));
      return { fullScale: fullScale(image), channels };
    },
  }),
];
