import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, number } from "../../base/schemas.js";
import { autostretchCurves, DEFAULT_STRETCH } from "../../imaging/previews/stretch.js";
import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import { changed, fullScale } from "../../model/frame.js";
import type { Command } from "../framework/command.js";
import { channelField, list, quantity } from "../framework/data.js";
import { defineOperation } from "../framework/operation.js";
import { channelWord, toneStep, warnIfNoChannel } from "./steps.js";

function midtones(name: string, inverse: boolean, help: string, prefix?: string): Command[] {
  return defineOperation({
    name,
    deferred: true,
    help: [help],
    prefix,
    words: { low: number(0, 1), mid: number(0, 1), high: number(0, 1), channels: channelWord.optional() },
    validate({ low, mid, high }) {
      if (low >= high) throw new UserError(`${name}: LOW (${low}) must be below HIGH (${high})`);
      if (mid === 0 || mid === 1) throw new UserError(`${name}: MID must lie between 0 and 1`);
    },
    apply(frame, { low, mid, high, channels }, context) {
      warnIfNoChannel(frame, channels, context);
      const curve = { shadows: low, midtones: mid, highlights: high };
      const values = [low, mid, high].map((value) => value.toFixed(6)).join(", ");
      const what = `${inverse ? "inverse " : ""}MTF with values ${values}`;
      if (frame === context.session.image) context.log(`Applying ${what}`);
      return changed(frame, toneStep(frame, { shape: "midtones", curve, inverse }, channels), `Applied ${what}`);
    },
  });
}

export const stretchCommands: Command[] = [
  ...defineOperation({
    name: "autostretch",
    help: [
      "Stretches the loaded image so that its median becomes BACKGROUND (0.25), with black at SHADOWS (-2.8) sigmas from the median.",
      "Each channel gets its own curve, which also greys the sky. `-linked` uses one for all, and keeps the colour balance.",
    ],
    words: {
      shadows: number(-100, 100).default(DEFAULT_STRETCH.shadows),
      background: number(0.001, 0.999).default(DEFAULT_STRETCH.background),
    },
    options: { linked: flag },
    data: z.object({
      channels: list("The curve of each channel, as `mtf` takes it", {
        channel: channelField,
        shadows: quantity("The level that becomes black, with 1 as full scale"),
        midtones: quantity("The share of the way from black to white that becomes one half"),
        highlights: quantity("The level that becomes white, with 1 as full scale"),
      }),
    }),
    async apply(image, stretch, context) {
      const medians = await measure("medians", image, context);
      const deviations = await measureDeviations(image, context);
      const levels = medians.map((median, channel) => ({ median, mad: present(deviations[channel]).mad }));
      const curves = autostretchCurves(levels, stretch);
      for (const [channel, { shadows, midtones, highlights }] of curves.entries()) {
        const values = [shadows, midtones, highlights].map((value) => value.toFixed(6)).join(", ");
        context.log(`Applying MTF to channel ${channel} with values ${values}`);
      }
      const result = changed(
        image,
        { kind: "stretch", curves },
        `Autostretch (${stretch.shadows}, ${stretch.background})`,
      );
      return { result, data: { channels: curves.map((curve, channel) => ({ channel, ...curve })) } };
    },
  }),

  ...midtones(
    "mtf",
    false,
    "Applies the midtones transfer function: LOW becomes black, HIGH white, and the level at MID of the way between them one half. All run from 0 to 1. CHANNELS, such as `R` or `GB`, leaves the others alone.",
    "mtf_",
  ),
  ...midtones("invmtf", true, "Undoes `mtf` with the same values, but for what that clipped."),
  ...defineOperation({
    name: "log",
    help: [
      "Replaces each pixel by ln(1 + x), where x runs from 0 at its channel's minimum to 1 at the maximum. As in Siril, whole numbers are then divided by ln 65535.",
    ],
    async apply(frame, _, context) {
      const ranges = await context.run("ranges", { recipe: frame.recipe });
      const gain = frame.bits === 32 ? 1 : 1 / Math.log(65535);
      const curves = ranges.map(([low, high]) => ({ shape: "logarithm" as const, low, high, gain }));
      return changed(frame, { kind: "tone", curves }, "Logarithmic scale");
    },
  }),
  ...defineOperation({
    name: "ddp",
    help: [
      "Digital development (Okano): each pixel becomes COEF × pixel / (blurred + LEVEL), at most 1. That is linear well below LEVEL, and compresses and sharpens what is above. SIGMA, usually 0.7 to 2, is the blur's.",
      "LEVEL is in ADU or, for a float image and up to 1, a fraction of full scale.",
    ],
    words: { level: number(0, 65535), coef: number(1e-6, 1e6), sigma: number(0, 100) },
    whole: true,
    apply(frame, { level, coef, sigma }) {
      const fraction = frame.bits === 32 && level <= 1 ? level : level / fullScale(frame);
      return changed(
        frame,
        { kind: "develop", sigma, level: fraction, factor: coef },
        `DDP (${level}, ${coef}, ${sigma})`,
      );
    },
  }),
  ...defineOperation({
    name: "clahe",
    help: [
      "Raises local contrast by equalising the histograms of a grid of TILES by TILES parts. LIMIT, often 2, bounds the gain in contrast. In a colour image only the lightness changes.",
    ],
    words: { limit: number(1e-6, 1e6), tiles: integer(1, 256) },
    whole: true,
    apply: (frame, { limit, tiles }) =>
      changed(frame, { kind: "equalise", limit, tiles, bits: frame.bits }, `CLAHE (${limit}, ${tiles})`),
  }),
];
