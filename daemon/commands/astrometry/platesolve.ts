import { attempt, UserError } from "../../base/errors.js";
import { flag } from "../../base/schemas.js";
import { isMirrored, solutionOf } from "../../imaging/astrometry/field.js";
import { focalLength, stageWcsFile, withSolution } from "../../imaging/astrometry/record.js";
import {
  guessesFor,
  solve,
  starsOf,
  Unsolved,
  type Solution,
  type SolveOptions,
} from "../../imaging/astrometry/solve.js";
import { isMosaic } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import { rowReversal } from "../../model/matrix.js";
import { withRowsReversed } from "../../model/placement.js";
import { separation } from "../../model/sky/coordinates.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { transformWcs } from "../../model/sky/wcs.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { figure, known, truth, type DataOf } from "../framework/data.js";
import { centreWords, checkSolver, parseCentre, solveOptions } from "./options.js";
import { describeSolution, solutionLines, solutionSchema } from "./report.js";

interface ImageOptions extends SolveOptions {
  noflip: boolean;
  /** The spelling of Siril 1.2 for `-force`. */
  platesolve: boolean;
  disto?: string | undefined;
}

interface SolvedImage {
  /** With the solution in its header. */
  frame: Frame;
  solution: Pick<Solution, "wcs" | "guess">;
  flipped: boolean;
}

const platesolveData = solutionSchema.extend({
  focalLength: figure("The focal length that the scale implies, in millimetres"),
  pixelSize: figure("The size of a pixel, in microns"),
  distanceFromGuess: figure("From where the search started to the centre, in degrees"),
  alreadySolved: truth("Whether the image had a solution, which was kept"),
  flipped: truth("Whether the image was turned upside down. The figures are those of the image as it is now"),
});

function describeResult(
  { frame, solution, flipped }: SolvedImage,
  alreadySolved: boolean,
): DataOf<typeof platesolveData> {
  const field = describeSolution(solution.wcs, frame);
  const { centre, pixelSize } = solution.guess;
  return {
    ...field,
    focalLength: known(focalLength(solution)),
    pixelSize: known(pixelSize),
    distanceFromGuess: known(centre && separation(field, centre)),
    alreadySolved,
    flipped,
  };
}

function upsideDown(frame: Frame): Frame {
  const order = frame.header.text("ROWORDER");
  // A mosaic's pattern is read by the order of its rows.
  const reversed = order === "BOTTOM-UP" ? "TOP-DOWN" : "BOTTOM-UP";
  return withRowsReversed(frame, order || isMosaic(frame) ? reversed : undefined);
}

function rememberOptics(solution: Solution, { session: { settings } }: Context): void {
  const focal = focalLength(solution);
  if (!focal || !settings.get("astrometry.update_default_scale")) return;
  attempt(() => {
    settings.set("starfinder.pixel_size", String(solution.guess.pixelSize));
    settings.set("starfinder.focal_length", focal.toFixed(2));
  });
}

/** Begins the command's job, and gives the loaded image with its solution. */
export async function solvedImage(options: ImageOptions, context: Context): Promise<SolvedImage> {
  const { image } = context;
  // A client of Siril 1.2 sends right ascension in decimal hours.
  const inHours = options.centres
    .filter(({ ra }) => options.platesolve && ra < 24)
    .map(({ ra, dec }) => ({ ra: 15 * ra, dec }));
  const guesses = guessesFor(image, { ...options, centres: [...options.centres, ...inHours] }, context);
  context.beginJob();
  context.showLongJobs();
  const stars = await starsOf(image, options, context);
  context.log(`Using ${stars.stars.length} detected stars from image.`);
  const found = await solve(image, stars, guesses, options, context).catch(async (error: unknown) => {
    if (!(error instanceof Unsolved)) throw error;
    // The files that the settings keep of solve-field show why it failed.
    await context.commit();
    throw new UserError(`No plate solution: ${error.message}`);
  });
  // The frames that it will be applied to are not flipped.
  if (options.disto) stageWcsFile(options.disto, image, found.wcs, context);
  await context.commit();
  const flips = isMirrored(found.wcs) && !options.noflip;
  const solution = flips ? { ...found, wcs: transformWcs(found.wcs, rowReversal(image.height)) } : found;
  for (const line of solutionLines(image, solution, options.platesolve)) context.log(line);
  if (flips) context.log("Flipping image and updating astrometry data.");
  rememberOptics(solution, context);
  const frame = flips ? upsideDown(image) : image;
  const header = withSolution(frame.header, frame, solution).withHistory("Plate solved");
  return { frame: { ...frame, header }, solution, flipped: flips };
}

/** Leaves a solved image as it is, and writes the file of `-disto`. */
async function keepSolution(wcs: Wcs, distortionFile: string | undefined, context: Context): Promise<SolvedImage> {
  const frame = context.image;
  context.log("Image is already plate solved. Nothing will be done.");
  if (distortionFile) stageWcsFile(distortionFile, frame, wcs, context);
  await context.commit();
  const pixelSize = frame.header.number("XPIXSZ") || undefined;
  return { frame, solution: { wcs, guess: { pixelSize } }, flipped: false };
}

export const platesolveCommand = defineCommand({
  name: "platesolve",
  help: [
    "Finds where on the sky the loaded image lies, and puts that in its header. An image with a solution is left as it is, unless `-force` (or `-platesolve`) is given. A mirror image of the sky is turned upside down, unless `-noflip` is given.",
    "The search starts at RA,DEC (degrees, or `05:35:17,-05:23:28`) with the scale of `-focal` and `-pixelsize`; what is not given comes from the header or the settings. With a local catalogue it goes on for `-radius` degrees.",
    "`-order` is the degree of the distortion (SIP), or 1 for none. `-disto` also saves the solution as a file for `register`. `-downscale` finds stars at half size. Of a field wider than 5 degrees the middle is matched first, unless `-nocrop` is given.",
    "A local catalogue is used if there is one, unless `-catalog` names another. `-limitmag` sets its faintest magnitude, or with a sign moves the one that suits the field.",
    "`-localasnet` has astrometry.net's `solve-field` search, with `-blindpos` everywhere and with `-blindres` at any scale.",
  ],
  words: { rest: centreWords },
  options: { ...solveOptions, noflip: flag, platesolve: flag },
  needs: "image",
  failureLine: "Plate solving failed.",
  validate: checkSolver,
  data: platesolveData,
  async run(values, context) {
    const centres = parseCentre(values.rest);
    const existing = values.force || values.platesolve ? undefined : solutionOf(context.image);
    const solved = existing
      ? await keepSolution(existing, values.disto, context)
      : await solvedImage({ ...values, centres }, context);
    if (!existing) await context.session.setImage(solved.frame);
    context.log("Siril solve succeeded.");
    return describeResult(solved, existing !== undefined);
  },
});
