import { basename, join } from "node:path";
import * as z from "zod";
import type { FittedStar } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { integer, optionalFile, text } from "../../base/schemas.js";
import { missedStars } from "../../imaging/figures/missed-stars.js";
import { findStars, MAX_LISTED_STARS, starChannel } from "../../imaging/stars/search.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { unitOf, type Frame } from "../../model/frame.js";
import { memberPath } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import {
  channelField,
  count,
  figure,
  frameFields,
  fullScaleField,
  known,
  list,
  type DataOf,
} from "../framework/data.js";
import {
  arcsecondsPerPixel,
  describeStars,
  formatStarList,
  foundLine,
  meanFwhm,
  scaleField,
  starSchema,
} from "./report.js";

const options = {
  layer: integer(0, 2).describe("0|1|2").optional(),
  maxstars: integer(1, MAX_LISTED_STARS).describe("N").optional(),
};

const searchSummary = z.object({
  channel: channelField,
  count: count("How many stars were found"),
  fwhm: figure("Mean FWHM, in pixels, of the stars that are not saturated, or of all if all are. Null without stars"),
  scale: scaleField,
});

function summarise(stars: FittedStar[], channel: number, frame: Frame, context: Context): DataOf<typeof searchSummary> {
  return {
    channel,
    count: stars.length,
    fwhm: stars.length > 0 ? known(meanFwhm(stars)) : null,
    scale: known(arcsecondsPerPixel(frame, context.settings)),
  };
}

/** The channel that the user named, or else the one in which stars are searched for. */
export function chosenChannel(frame: Frame, layer: number | undefined): number {
  if (layer !== undefined && layer >= frame.channels)
    throw new UserError(`${frame.name} has no layer ${layer}`, { kind: "bad_argument" });
  return layer ?? starChannel(frame);
}

/** As in Siril, the option `-layer` is passed over for a mono image. */
export function applicableLayer(layer: number | undefined, frame: Frame, context: Context): number | undefined {
  if (!layer || frame.channels > 1) return layer;
  context.log(`Warning: -layer=${layer} does not apply, as ${frame.name} has only one layer`);
  return undefined;
}

async function warnOfMissedStars(
  frame: Frame,
  found: number,
  maxStars: number | undefined,
  context: Context,
): Promise<void> {
  const missed = found === maxStars ? undefined : await missedStars(frame, found, context);
  if (missed) context.log(`Warning: ${missed}. Only round, focused stars are fitted; measure takes these too`);
}

export const findCommands = [
  defineCommand({
    name: "findstar",
    help: [
      "Finds the stars of the loaded image and fits them, by the settings of `setfindstar` and `setpsf`. They are kept until the image changes. `-out` writes the list, and `-maxstars` keeps only the brightest. The default layer is green, which is interpolated for a raw colour image.",
    ],
    options: { out: optionalFile, ...options },
    needs: "image",
    data: searchSummary.extend({
      fullScale: fullScaleField,
      stars: z.array(starSchema).describe("The stars, brightest first"),
    }),
    async run({ out, layer, maxstars: maxStars }, context) {
      const { image, session } = context;
      const channel = chosenChannel(image, applicableLayer(layer, image, context));
      context.log(`Findstar: processing for channel ${channel}...`);
      const stars = await findStars(image, context, { channel, most: maxStars });
      await warnOfMissedStars(image, stars.length, maxStars, context);
      const path = out && session.resolve(out);
      if (path) context.outputs.writeText(path, formatStarList(stars, image, session, { channel, maxStars }));
      await context.commit();
      session.findings.stars = stars;
      context.log(foundLine(stars, channel, session.settings));
      if (path) context.log(`The file ${path} has been created.`);
      return {
        ...summarise(stars, channel, image, context),
        fullScale: unitOf(image),
        stars: describeStars(stars, image, session.findings.magnitudeOffset),
      };
    },
  }),
  defineCommand({
    name: "seqfindstar",
    help: [
      "Does `findstar` to each included frame, and writes the lists to the folder `cache` beside them. `-out` is passed over.",
    ],
    words: { sequence: text },
    options: { ...options, out: optionalFile },
    data: z.object({ frames: list("Each included frame", { ...frameFields, ...searchSummary.shape }) }),
    async run({ sequence: name, layer: givenLayer, maxstars: maxStars, out }, context) {
      if (out) context.log("Warning: -out does not apply, as each frame's list is named after it");
      const { settings } = context.session;
      const sequence = await findSequence(name, context);
      const opened = await openIncluded(sequence, context);
      const layer = applicableLayer(givenLayer, present(opened[0]).frame, context);
      opened.forEach(({ frame }) => chosenChannel(frame, layer));
      context.beginJob();
      const frames = [];
      for (const [index, { member, frame }] of opened.entries()) {
        const channel = chosenChannel(frame, layer);
        const stars = await findStars(frame, context, { channel, most: maxStars });
        await warnOfMissedStars(frame, stars.length, maxStars, context);
        const path = join(sequence.folder, "cache", basename(memberPath(sequence, member, ".lst")));
        context.outputs.protect(path);
        context.outputs.writeText(path, formatStarList(stars, frame, context.session, { channel, maxStars }));
        context.log(foundLine(stars, channel, settings));
        frames.push({
          number: sequence.members.indexOf(member) + 1,
          name: frame.name,
          ...summarise(stars, channel, frame, context),
        });
        context.progress((100 * (index + 1)) / opened.length);
      }
      await context.commit();
      context.log("Sequence processing succeeded.");
      return { frames };
    },
  }),
  defineCommand({
    name: "clearstar",
    help: ["Forgets the stars that `findstar` found."],
    run: (_, context) => {
      context.session.findings.stars = undefined;
    },
  }),
];
