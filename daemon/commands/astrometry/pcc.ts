import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { asThemselves, flag, number } from "../../base/schemas.js";
import {
  hasColours,
  isInstalled,
  limitFor,
  preferred,
  starsIn,
  withFirstAvailable,
  yearOf,
} from "../../imaging/astrometry/catalogues/stars.js";
import { balanced, pairColours, skyLevels } from "../../imaging/astrometry/colour-calibration.js";
import { expectedColour, whiteBalance } from "../../imaging/astrometry/colour.js";
import { areaOf, coneOf, inImage, requireSolution, solutionOf } from "../../imaging/astrometry/field.js";
import { quantised } from "../../model/frame.js";
import { defineCommand } from "../framework/command.js";
import { channelField, count, list, quantity } from "../framework/data.js";
import { loadImage } from "../framework/loaded-image.js";
import { catalogueChoice, centreWords, hintOptions, magnitudeLimit, parseCentre } from "./options.js";
import { solvedImage } from "./platesolve.js";

/** The brightest stars are measured best, and more than these would only take time. */
const MAX_STARS = 2000;
/** With fewer, a star of wrong colour cannot be told from the others. */
const MIN_STARS = 3;

const tolerances = z
  .string({ error: "needs a value" })
  .transform((word) => word.split(","))
  .pipe(z.tuple([number(-100, 100), number(0.01, 100)], { error: "must be two numbers, as in -2.8,2" }))
  .describe("LOWER,UPPER")
  .default([-2.8, 2]);

function signedScientific(value: number): string {
  return (value < 0 ? "" : "+") + scientific(value, 5);
}

export const pccCommand = defineCommand({
  name: "pcc",
  help: [
    "Balances the colours of the loaded image, which must be linear, so that its stars have those of their temperatures in a catalogue. The sky becomes grey.",
    "Local Gaia or NOMAD is used if installed, else NOMAD online, unless `-catalog` names another. `-limitmag` is as in `platesolve`. `-bgtol` says how many sigmas below and above the median count as sky.",
    "An image without a solution is solved first, and with `-platesolve` any image. RA,DEC and the other options are then those of `platesolve`.",
  ],
  words: { rest: centreWords },
  options: {
    limitmag: magnitudeLimit,
    catalog: catalogueChoice(asThemselves("nomad", "apass", "gaia", "localgaia")),
    bgtol: tolerances,
    platesolve: flag,
    noflip: flag,
    ...hintOptions,
  },
  needs: "colour image",
  data: z.object({
    stars: count("How many stars the balance comes from"),
    channels: list("Red, green and blue", {
      channel: channelField,
      gain: quantity("What the channel was multiplied by. The largest is 1"),
      deviation: quantity("How much single stars disagree on the gain, as a standard deviation"),
      background: quantity("Level of the sky before the calibration, with 1 as full scale"),
    }),
  }),
  async run({ catalog, limitmag, bgtol, rest, ...hints }, context) {
    const centres = parseCentre(rest);
    const catalogues = preferred(catalog, "nomad", context.session).filter(hasColours);
    const solves = hints.platesolve || !solutionOf(context.image);
    if (!solves) context.beginJob();
    context.showLongJobs();
    const image = solves ? (await solvedImage({ ...hints, centres }, context)).frame : context.image;
    const wcs = requireSolution(image);
    const cone = coneOf(wcs, image);
    const limit = limitFor(areaOf(wcs, image), limitmag);
    const listed = await withFirstAvailable(catalogues, context, (catalogue) => {
      const from = `${isInstalled(catalogue) ? "local" : "online"} catalogue ${catalogue.title}`;
      context.log(
        `Getting stars from ${from} for PCC, with a radius of ${cone.radius.toFixed(2)} degrees and limit magnitude ${limit.toFixed(2)}`,
      );
      return starsIn(catalogue, cone, limit, context, yearOf(image));
    });
    const known = inImage(listed, wcs, image).filter(expectedColour).slice(0, MAX_STARS);
    context.log(`Applying aperture photometry to ${known.length} stars.`);
    const stars = await pairColours(image, known, context);
    if (stars.length < MIN_STARS)
      throw new UserError(
        `Of ${known.length} stars with known colours in ${image.name}, ${stars.length} can be measured; pcc needs ${MIN_STARS}`,
      );

    const balance = whiteBalance(stars);
    const gains = balance.map(({ gain }) => gain);
    const sky = await skyLevels(image, bgtol, context);
    await loadImage(quantised(balanced(image, gains, sky)), context);

    context.log(`Found a solution for color calibration using ${stars.length} stars. Factors:`);
    balance.forEach(({ gain, deviation }, channel) =>
      context.log(`K${channel}: ${gain.toFixed(3)}\t(deviation: ${deviation.toFixed(3)})`),
    );
    context.log("Background reference:");
    sky.forEach((level, channel) => context.log(`B${channel}: ${signedScientific(level)}`));
    context.log("Photometric Color Calibration succeeded.");
    const channels = balance.map((factor, channel) => ({ channel, ...factor, background: present(sky[channel]) }));
    return { stars: stars.length, channels };
  },
});
