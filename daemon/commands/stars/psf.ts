// Fitting and measuring the selected star.
import * as z from "zod";
import type { FitFailure } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { integer } from "../../base/schemas.js";
import { measureStar } from "../../imaging/photometry/aperture.js";
import { forStarSearch, starChannel, starFitter } from "../../imaging/stars/search.js";
import { unitOf } from "../../model/frame.js";
import { formatDec, formatRa } from "../../model/sky/coordinates.js";
import { defineCommand } from "../framework/command.js";
import { channelField, figure, fullScaleField, known, type DataOf } from "../framework/data.js";
import { chosenChannel } from "./find.js";
import { arcsecondsPerPixel, describeStars, magnitude, PROFILE_NAMES, scaleField, starSchema } from "./report.js";

const FAILURES: Record<FitFailure, string> = {
  badParameters: "the selection has too few pixels with data",
  noSolution: "the selection holds no star",
  noConvergence: "the fit did not converge",
  inaccurate: "the pixels do not determine a profile",
};
/** A star gets the first grade whose signal-to-noise ratio, in dB, it exceeds. */
const GRADES = { Excellent: 40, Good: 25, Fair: 15, Poor: 10, Bad: 0 };
/** What Siril's log has in place of a magnitude's unknown error. */
const LOGGED_UNKNOWN_ERROR = 9.999;

const psfData = z.object({
  channel: channelField,
  scale: scaleField,
  fullScale: fullScaleField,
  ...starSchema.shape,
  magnitude: figure(
    "Magnitude in the aperture or, if photometry failed, of the fit. It includes the offset of `setmag`",
  ),
  magnitudeError: figure("Standard error of the magnitude. Null if photometry failed"),
  snr: figure("Signal-to-noise ratio, in dB. Null if photometry failed"),
  mad: figure("Mean absolute residual of the fit, as a level"),
  signal: figure("Sum of the star's own pixels above the sky, as a sum of levels"),
});
type PsfData = DataOf<typeof psfData>;

function shapeLines(star: PsfData): string[] {
  const { ra, dec, scale } = star;
  const width = (pixels: number): string => (scale ? `${(pixels * scale).toFixed(2)}"` : `${pixels.toFixed(2)}px`);
  return [
    "Centroid Coordinates:",
    `\t\tx0=${star.x.toFixed(2)}px${ra === null ? "" : `\t ${formatRa(ra, 0, ["h", "m", "s"])} J2000`}`,
    `\t\ty0=${star.y.toFixed(2)}px${dec === null ? "" : `\t${formatDec(dec, 0, ["°", "'", '"'])} J2000`}`,
    "Full Width Half Maximum:",
    `\t\tFWHMx=${width(star.fwhmMajor)}`,
    `\t\tFWHMy=${width(star.fwhmMinor)}`,
    `\t\tr=${star.roundness.toFixed(2)}`,
    "Angle:",
    `\t\t${star.angle.toFixed(2)}deg`,
    "Background Value:",
    `\t\tB=${star.background.toFixed(6)}`,
    "Maximal Intensity:",
    `\t\tA=${star.amplitude.toFixed(6)}`,
  ];
}

function photometryLines(star: PsfData, isCalibrated: boolean): string[] {
  const snr = star.snr ?? 0;
  const grade = Object.entries(GRADES).find(([, threshold]) => snr > threshold)?.[0] ?? "N/A";
  return [
    `Magnitude (${isCalibrated ? "true reduced" : "relative"}):`,
    `\t\tm=${(star.magnitude ?? NaN).toFixed(4)}±${(star.magnitudeError ?? LOGGED_UNKNOWN_ERROR).toFixed(4)}`,
    "Signal-to-noise ratio:",
    `\t\tSNR=${snr.toFixed(1)}dB (${grade})`,
  ];
}

function fitLines(star: PsfData): string[] {
  return [
    "RMSE:",
    `\t\tRMSE=${scientific(star.rmse ?? NaN)}`,
    "Fit:",
    `\t\tstatus=fitted${star.saturated ? ", without its clipped pixels" : ""}`,
    `\t\tMAD=${scientific(star.mad ?? NaN)}`,
    `\t\tflux=${scientific(star.flux, 5)}`,
    `\t\tsignal=${scientific(star.signal ?? NaN, 5)}`,
  ];
}

export const psfCommand = defineCommand({
  name: "psf",
  help: [
    "Fits the brightest star of the selection (see `boxselect`) as `setpsf` says, and measures it as `setphot` says. The default channel is green. Widths are in arcseconds if the image's scale is known.",
  ],
  words: { channel: integer(0, 2).optional() },
  needs: "image",
  data: psfData,
  async run({ channel: given }, context) {
    const { image, session } = context;
    const { selection: region, settings } = session;
    if (!region) throw new UserError("psf needs a selection around a star: see boxselect");
    const shown = chosenChannel(image, given);
    const frame = forStarSearch(image, settings);
    const channel = frame === image ? shown : starChannel(frame);
    const fitter = starFitter(settings, frame);
    const fit = await context.run("fitStar", { recipe: frame.recipe, channel, region, fitter });
    if ("failure" in fit) throw new UserError(`psf: ${FAILURES[fit.failure]}`);

    const { star } = fit;
    const measured = await measureStar(frame, channel, { ...star, fwhm: star.major }, context);
    const failed = typeof measured === "string";
    if (failed) context.log(`Warning: the magnitude is that of the fit, as photometry failed: ${measured}`);
    const photometry = failed ? undefined : measured;
    const offset = session.findings.magnitudeOffset;
    const data: PsfData = {
      channel: shown,
      scale: known(arcsecondsPerPixel(image, settings)),
      fullScale: unitOf(image),
      ...present(describeStars([star], image)[0]),
      magnitude: known((photometry?.magnitude ?? magnitude(star, image)) + (offset ?? 0)),
      magnitudeError: known(photometry?.error),
      snr: known(photometry?.snr),
      mad: known(star.mad * unitOf(image)),
      signal: known(star.signal * unitOf(image)),
    };
    const profile = PROFILE_NAMES[star.profile] + (star.profile === "gaussian" ? "" : `, beta=${star.beta.toFixed(1)}`);
    const colour = image.channels === 1 ? "monochrome" : ["red", "green", "blue"][shown];
    const lines = [
      `PSF ${failed ? "fit" : "photometry"} Result (${profile}, ${colour} channel):`,
      ...shapeLines(data),
      ...photometryLines(data, offset !== undefined),
      ...fitLines(data),
    ];
    lines.forEach((line) => context.log(line));
    return data;
  },
});
