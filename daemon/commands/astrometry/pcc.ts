import * as z from "zod";
import type { Term } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { MAD_TO_SIGMA, meanOf, medianOf, scientific } from "../../base/numbers.js";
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
import { expectedColour, whiteBalance, type Rgb } from "../../imaging/astrometry/colour.js";
import { areaOf, coneOf, inImage, requireSolution, solutionOf } from "../../imaging/astrometry/field.js";
import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import { quantised, withStep, type Frame } from "../../model/frame.js";
import type { Point } from "../../model/sky/coordinates.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { loadImage } from "../framework/loaded-image.js";
import { catalogueChoice, centreWords, hintOptions, magnitudeLimit, parseCentre } from "./options.js";
import { solvedImage } from "./platesolve.js";

const CHANNELS = [0, 1, 2];
const MOST_STARS = 2000;
const FEWEST_STARS = 3;
/** In FWHMs. The aperture is wide enough to hold a star in each channel, however their focus differs. */
const [APERTURE, INNER, OUTER] = [2, 3.5, 6];
/** A star whose flux is known no better than this says more about noise than about colour. */
const LEAST_SIGNAL_TO_NOISE = 10;

const tolerances = z
  .string({ error: "needs a value" })
  .transform((word) => word.split(","))
  .pipe(z.tuple([number(-100, 100), number(0.01, 100)], { error: "must be two numbers, as in -2.8,2" }))
  .describe("LOWER,UPPER")
  .default([-2.8, 2]);

/** The light of the star at each place, where it can be measured in all channels. */
async function measureStars({ recipe }: Frame, places: Point[], context: Context): Promise<(Rgb | undefined)[]> {
  const { settings } = context.session;
  const picked = [];
  for (const channel of CHANNELS) picked.push(await context.run("pickStars", { frame: { recipe, channel }, places }));
  const widths = picked.map((stars) => stars.flatMap((star) => star?.fwhm ?? []));
  const fwhm = Math.max(2, ...widths.filter((own) => own.length > 0).map(medianOf));
  const valid: [number, number] = [
    settings.get("photometry.minval") / 65535,
    settings.get("photometry.maxval") / 65535,
  ];
  const setup = { inner: INNER * fwhm, outer: OUTER * fwhm, electrons: 65535 * settings.get("photometry.gain"), valid };
  const frames = picked.map((stars, channel) => ({
    frame: { recipe, channel },
    setup,
    apertures: stars.map((star, index): [Point, number] | null => {
      const [x, y] = present(places[index]);
      // A star further off is a neighbour.
      return star && Math.hypot(star.place[0] - x, star.place[1] - y) <= fwhm ? [star.place, APERTURE * fwhm] : null;
    }),
  }));
  const readings = await context.run("apertures", { frames });
  return places.map((_, index) => {
    const fluxes = readings
      .map((channel) => present(channel[index]))
      .flatMap((reading) =>
        typeof reading !== "string" && reading.flux > LEAST_SIGNAL_TO_NOISE * reading.error ? reading.flux : [],
      );
    return fluxes.length === CHANNELS.length ? (fluxes as Rgb) : undefined;
  });
}

/** The frame with `result` wherever `condition` holds, and no data elsewhere. */
function where(frame: Frame, condition: Term[], result: Term[]): Frame {
  return withStep(frame, {
    kind: "formula",
    others: [],
    program: [...condition, ...result, { constant: [0, 0, 0] }, "choose"],
  });
}

/** The median of the pixels that lie within some sigmas of each channel's median. */
async function backgrounds(frame: Frame, [lower, upper]: [number, number], context: Context): Promise<number[]> {
  const [medians, deviations] = [await measure("medians", frame, context), await measureDeviations(frame, context)];
  const bound = (sigmas: number): Term => ({
    constant: medians.map((median, channel) => median + sigmas * MAD_TO_SIGMA * present(deviations[channel]).mad),
  });
  const pixel = { input: 0 };
  const within: Term[] = [
    pixel,
    bound(-Math.abs(lower)),
    { binary: "atLeast" },
    pixel,
    bound(upper),
    { binary: "atMost" },
    { binary: "and" },
  ];
  return measure("medians", where(frame, within, [pixel]), context);
}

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
  async run({ catalog, limitmag, bgtol, rest, ...hints }, context) {
    const centres = parseCentre(rest);
    const catalogues = preferred(catalog, "nomad", context.session).filter(hasColours);
    const solves = hints.platesolve || !solutionOf(context.image);
    if (!solves) context.beginJob();
    const image = solves ? await solvedImage({ ...hints, centres }, context) : context.image;
    const wcs = requireSolution(image);
    const [cone, limit] = [coneOf(wcs, image), limitFor(areaOf(wcs, image), limitmag)];
    const listed = await withFirstAvailable(catalogues, context, (catalogue) => {
      const from = `${isInstalled(catalogue) ? "local" : "online"} catalogue ${catalogue.title}`;
      context.log(
        `Getting stars from ${from} for PCC, with a radius of ${cone.radius.toFixed(2)} degrees and limit magnitude ${limit.toFixed(2)}`,
      );
      return starsIn(catalogue, cone, limit, context, yearOf(image));
    });
    const known = inImage(listed, wcs, image).filter(expectedColour).slice(0, MOST_STARS);
    context.log(`Applying aperture photometry to ${known.length} stars.`);
    const fluxes = await measureStars(
      image,
      known.map(({ pixel }) => pixel),
      context,
    );
    const stars = known.flatMap((star, index) => {
      const measured = fluxes[index];
      return measured ? { expected: present(expectedColour(star)), measured } : [];
    });
    if (stars.length < FEWEST_STARS)
      throw new UserError(
        `Of ${known.length} stars with known colours in ${image.name}, ${stars.length} can be measured; pcc needs ${FEWEST_STARS}`,
      );

    const balance = whiteBalance(stars);
    const gains = balance.map(({ gain }) => gain);
    const sky = await backgrounds(image, bgtol, context);
    const grey = meanOf(sky);
    const offsets = sky.map((level, channel) => grey - present(gains[channel]) * level);
    const program: Term[] = [
      { input: 0 },
      { constant: gains },
      { binary: "multiply" },
      { constant: offsets },
      { binary: "add" },
    ];
    const header = image.header.withHistory(
      `Photometric colour calibration (${gains.map((gain) => gain.toFixed(4)).join(", ")})`,
    );
    await loadImage(quantised({ ...where(image, [{ input: 0 }], program), header }), context);

    context.log(`Found a solution for color calibration using ${stars.length} stars. Factors:`);
    balance.forEach(({ gain, deviation }, channel) =>
      context.log(`K${channel}: ${gain.toFixed(3)}\t(deviation: ${deviation.toFixed(3)})`),
    );
    context.log("Background reference:");
    sky.forEach((level, channel) => context.log(`B${channel}: ${signedScientific(level)}`));
    context.log("Photometric Color Calibration succeeded.");
  },
});
