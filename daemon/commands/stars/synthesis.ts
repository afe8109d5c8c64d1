import * as z from "zod";
import type { FittedStar } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { starFinder } from "../../imaging/stars/search.js";
import { isMosaic } from "../../model/bayer.js";
import { changed, type Frame } from "../../model/frame.js";
import { channelField, count, list } from "../framework/data.js";
import { starsOfImage } from "../framework/loaded-image.js";
import { defineOperation } from "../framework/operation.js";

/** The threshold of the search for clipped stars, in sigmas of noise. They stand far higher, so fainter ones need no fit. */
const CLIPPED_STAR_THRESHOLD = 50;

function requireDemosaiced(frame: Frame, command: string): void {
  if (isMosaic(frame)) throw new UserError(`${command} needs a debayered image, and ${frame.name} is a raw one`);
}

export const synthesisCommands = [
  ...defineOperation({
    name: "synthstar",
    help: [
      "Replaces the image by round stars on black, to be added to a starless image. Each has the place, the height, the colour and the narrower width of a star that `findstar` listed, or would list.",
    ],
    data: z.object({ stars: count("How many stars were drawn") }),
    async apply(frame, _, context) {
      requireDemosaiced(frame, "synthstar");
      const stars = await starsOfImage(context);
      if (stars.length === 0) throw new UserError(`synthstar found no stars in ${frame.name}`);
      context.log(`Synthesizing ${stars.length} stars...`);
      const result = changed(frame, { kind: "syntheticStars", stars }, `Synthetic stars: ${stars.length}`);
      return { result, data: { stars: stars.length } };
    },
  }),
  ...defineOperation({
    name: "unclipstars",
    help: [
      "Gives clipped stars the tops of the profiles that fit their flanks, in each channel, and then scales the image so that nothing is above full scale.",
    ],
    data: z.object({
      channels: list("Each channel", { channel: channelField, stars: count("How many stars were mended") }),
    }),
    async apply(frame, _, context) {
      requireDemosaiced(frame, "unclipstars");
      const stars: FittedStar[][] = [];
      for (let channel = 0; channel < frame.channels; channel++) {
        const finder = starFinder(context.settings, frame, { channel });
        const search = { ...finder.search, threshold: CLIPPED_STAR_THRESHOLD, amplitudes: undefined };
        const found = await context.run("listStars", { recipe: frame.recipe, finder: { ...finder, search } });
        const clipped = found.filter((star) => star.saturated);
        context.log(`Star synthesis: ${clipped.length} stars desaturated in channel ${channel}`);
        stars.push(clipped);
      }
      const result = changed(frame, { kind: "mendStars", stars }, "Unclipped stars");
      return { result, data: { channels: stars.map(({ length }, channel) => ({ channel, stars: length })) } };
    },
  }),
];
