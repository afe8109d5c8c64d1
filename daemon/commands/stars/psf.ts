import type { FitFailure, FittedStar } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { integer } from "../../base/schemas.js";
import { forStarSearch, starChannel, starFitter } from "../../imaging/stars/search.js";
import { unitOf, userPlace, type Frame } from "../../model/frame.js";
import { formatDec, formatRa } from "../../model/sky/coordinates.js";
import { pixelToSky, readWcs } from "../../model/sky/wcs.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { measureStar } from "../photometry/aperture.js";
import { chosenChannel } from "./find.js";
import { arcsecondsPerPixel, magnitude, PROFILE_NAMES } from "./report.js";

const FAILURES: Record<FitFailure, string> = {
  badParameters: "the selection has too few pixels with data",
  noSolution: "the selection holds no star",
  noConvergence: "the fit did not converge",
  inaccurate: "the pixels do not determine a profile",
};
/** The word for each signal-to-noise ratio above so many dB. */
const GRADES = { Excellent: 40, Good: 25, Fair: 15, Poor: 10, Bad: 0 };
const UNKNOWN_ERROR = 9.999;

function shapeLines(star: FittedStar, frame: Frame, context: Context): string[] {
  const [[x, y], wcs, unit] = [userPlace([star.x, star.y], frame), readWcs(frame.header), unitOf(frame)];
  const [sky, scale] = [wcs && pixelToSky(wcs, [star.x, star.y]), arcsecondsPerPixel(frame, context.settings)];
  const width = (pixels: number): string => (scale ? `${(pixels * scale).toFixed(2)}"` : `${pixels.toFixed(2)}px`);
  return [
    "Centroid Coordinates:",
    `\t\tx0=${x.toFixed(2)}px${sky ? `\t ${formatRa(sky.ra, 0, ["h", "m", "s"])} J2000` : ""}`,
    `\t\ty0=${y.toFixed(2)}px${sky ? `\t${formatDec(sky.dec, 0, ["°", "'", '"'])} J2000` : ""}`,
    "Full Width Half Maximum:",
    `\t\tFWHMx=${width(star.major)}`,
    `\t\tFWHMy=${width(star.minor)}`,
    `\t\tr=${(star.minor / star.major).toFixed(2)}`,
    "Angle:",
    `\t\t${star.angle.toFixed(2)}deg`,
    "Background Value:",
    `\t\tB=${(star.background * unit).toFixed(6)}`,
    "Maximal Intensity:",
    `\t\tA=${(star.amplitude * unit).toFixed(6)}`,
  ];
}

function fitLines(star: FittedStar, unit: number): string[] {
  return [
    "RMSE:",
    `\t\tRMSE=${scientific(star.rmse * unit)}`,
    "Fit:",
    `\t\tstatus=fitted${star.saturated ? ", without its clipped pixels" : ""}`,
    `\t\tMAD=${scientific(star.mad * unit)}`,
    `\t\tflux=${scientific(star.flux * unit, 5)}`,
    `\t\tsignal=${scientific(star.signal * unit, 5)}`,
  ];
}

export const psfCommand = defineCommand({
  name: "psf",
  help: [
    "Fits the brightest star of the selection (see `boxselect`) as `setpsf` says, and measures it as `setphot` says. The default channel is green. Widths are in arcseconds if the image's scale is known.",
  ],
  words: { channel: integer(0, 2).optional() },
  needs: "image",
  async run({ channel: given }, context) {
    const { image, session } = context;
    const { selection: region, settings } = session;
    if (!region) throw new UserError("psf needs a selection around a star: see boxselect");
    const [shown, frame] = [chosenChannel(image, given), forStarSearch(image, settings)];
    const channel = frame === image ? shown : starChannel(frame);
    const fitter = starFitter(settings, frame);
    const fit = await context.run("fitStar", { recipe: frame.recipe, channel, region, fitter });
    if ("failure" in fit) throw new UserError(`psf: ${FAILURES[fit.failure]}`);

    const { star } = fit;
    const measured = await measureStar(frame, channel, { ...star, fwhm: star.major }, context);
    const failed = typeof measured === "string";
    if (failed) context.log(`Warning: the magnitude is that of the fit, as photometry failed: ${measured}`);
    const light = failed ? { magnitude: magnitude(star, image), error: UNKNOWN_ERROR, snr: 0 } : measured;
    const offset = session.findings.magnitudeOffset;
    const grade = Object.entries(GRADES).find(([, least]) => light.snr > least)?.[0] ?? "N/A";
    const profile = PROFILE_NAMES[star.profile] + (star.profile === "gaussian" ? "" : `, beta=${star.beta.toFixed(1)}`);
    const colour = image.channels === 1 ? "monochrome" : ["red", "green", "blue"][shown];
    const lines = [
      `PSF ${failed ? "fit" : "photometry"} Result (${profile}, ${colour} channel):`,
      ...shapeLines(star, image, context),
      `Magnitude (${offset === undefined ? "relative" : "true reduced"}):`,
      `\t\tm=${(light.magnitude + (offset ?? 0)).toFixed(4)}±${light.error.toFixed(4)}`,
      "Signal-to-noise ratio:",
      `\t\tSNR=${light.snr.toFixed(1)}dB (${grade})`,
      ...fitLines(star, unitOf(image)),
    ];
    lines.forEach((line) => context.log(line));
  },
});
