// Fitted stars in the units, coordinates and formats that clients read.
import * as z from "zod";
import type { FittedStar } from "../../base/core-types.js";
import { scientific } from "../../base/numbers.js";
import { PLATE_FACTOR } from "../../imaging/astrometry/guesses.js";
import { LISTED_ROUNDNESS, starSearch } from "../../imaging/stars/search.js";
import { unitOf, userPlace, type Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import { pixelScale, pixelToSky, readWcs } from "../../model/sky/wcs.js";
import type { Session } from "../../runtime/session.js";
import { figure, known, placeFields, quantity, truth, type DataOf } from "../framework/data.js";

export const PROFILE_NAMES = {
  gaussian: "Gaussian",
  moffat: "Moffat",
  lorentzian: "Lorentzian",
  variable: "Variable",
  best: "Best",
};

const COLUMNS = `star#,layer,B,A,beta,X,Y,FWHMx [px],FWHMy [px],FWHMx ["],FWHMy ["],angle,RMSE,mag,Sat,Profile,RA,Dec`;
/** What Siril's list has in place of the coordinates of an unsolved image, and of any other unknown figure. */
const LISTED_UNSOLVED = 9.99e9;
const LISTED_UNKNOWN = -1;

/** One fitted star, as clients get it. */
export const starSchema = z.object({
  ...placeFields,
  ra: figure("Right ascension (J2000), in degrees. Null unless the image is plate solved"),
  dec: figure("Declination (J2000), in degrees. Null unless the image is plate solved"),
  fwhmMajor: quantity("FWHM along the long axis, in pixels"),
  fwhmMinor: quantity("FWHM along the short axis, in pixels"),
  roundness: quantity("The short axis over the long one, from 0 to 1"),
  angle: quantity("Direction of the long axis, in degrees from the x axis towards the top: −90 to 90"),
  background: quantity("Level of the sky under the star"),
  amplitude: quantity("Height of the peak above the sky, as a level"),
  flux: quantity("Volume of the fitted profile, as a sum of levels"),
  magnitude: figure("Instrumental magnitude of the flux, plus the offset of `setmag`"),
  rmse: figure("Root mean square of the fit's residuals, as a level"),
  profile: z.enum(["gaussian", "moffat", "lorentzian", "variable"]).describe("The profile that was fitted"),
  beta: figure("The profile's exponent. Null for a Gaussian"),
  saturated: truth("Whether it has clipped pixels, which take no part in the fit"),
});

export type StarData = DataOf<typeof starSchema>;

export const scaleField = figure("Arcseconds per pixel, from the plate solution or else the optics");

/** The image's scale: from the plate solution, else from the optics. XPIXSZ includes the binning. */
export function arcsecondsPerPixel({ header }: Frame, settings: Settings): number | undefined {
  const wcs = readWcs(header);
  if (wcs) return pixelScale(wcs);
  const focal = header.number("FOCALLEN") || settings.get("starfinder.focal_length");
  const pixel = header.number("XPIXSZ") || settings.get("starfinder.pixel_size");
  return focal > 0 && pixel > 0 ? (PLATE_FACTOR * pixel) / focal : undefined;
}

/** The instrumental magnitude of the fitted profile. */
export function magnitude(star: FittedStar, frame: Frame): number {
  return -2.5 * Math.log10(star.flux * unitOf(frame));
}

/** Fitted stars in the units and coordinates that users see. */
export function describeStars(stars: FittedStar[], frame: Frame, magnitudeOffset = 0): StarData[] {
  const unit = unitOf(frame);
  const wcs = readWcs(frame.header);
  return stars.map((star) => {
    const [x, y] = userPlace([star.x, star.y], frame);
    const sky = wcs && pixelToSky(wcs, [star.x, star.y]);
    return {
      x,
      y,
      ra: known(sky?.ra),
      dec: known(sky?.dec),
      fwhmMajor: star.major,
      fwhmMinor: star.minor,
      roundness: star.minor / star.major,
      angle: star.angle,
      background: star.background * unit,
      amplitude: star.amplitude * unit,
      flux: star.flux * unit,
      magnitude: known(magnitude(star, frame) + magnitudeOffset),
      rmse: known(star.rmse * unit),
      profile: star.profile,
      beta: star.profile === "gaussian" ? null : star.beta,
      saturated: star.saturated,
    };
  });
}

/** In pixels, and 0 without stars. Saturated stars count only if there are no others. */
export function meanFwhm(stars: FittedStar[]): number {
  const unsaturated = stars.filter((star) => !star.saturated);
  const counted = unsaturated.length > 0 ? unsaturated : stars;
  return counted.reduce((sum, star) => sum + (star.major + star.minor) / 2, 0) / (counted.length || 1);
}

/** The line that clients read the number of stars and their FWHM from. */
export function foundLine(stars: FittedStar[], channel: number, settings: Settings): string {
  const profile = PROFILE_NAMES[settings.get("psf.profile")];
  return `Found ${stars.length} ${profile} profile stars in image, channel #${channel} (FWHM ${meanFwhm(stars).toFixed(6)})`;
}

function parameters(settings: Settings, channel: number, maxStars: number): string {
  return Object.entries({
    sigma: settings.get("starfinder.sigma").toFixed(2),
    roundness: starSearch(settings, LISTED_ROUNDNESS).leastRoundness.toFixed(2),
    radius: settings.get("starfinder.radius"),
    relax: Number(settings.get("starfinder.relax")),
    profile: Object.keys(PROFILE_NAMES).indexOf(settings.get("psf.profile")),
    minbeta: settings.get("starfinder.min_beta").toFixed(1),
    max_stars: maxStars,
    layer: channel,
    minA: settings.get("starfinder.min_amplitude").toFixed(2),
    maxA: settings.get("starfinder.max_amplitude").toFixed(2),
    maxR: settings.get("starfinder.max_roundness").toFixed(2),
  })
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
}

/** The text of a star list in Siril's format. */
export function formatStarList(
  stars: FittedStar[],
  frame: Frame,
  session: Session,
  { channel, maxStars = 0 }: { channel: number; maxStars?: number | undefined },
): string {
  const { settings, findings } = session;
  const scale = arcsecondsPerPixel(frame, settings);
  const cell = (value: number, decimals = 2): string => value.toFixed(decimals).padStart(10);
  const rows = describeStars(stars, frame, findings.magnitudeOffset).map((star, index) =>
    [
      index + 1,
      channel,
      cell(star.background, 6),
      cell(star.amplitude, 6),
      cell(star.beta ?? LISTED_UNKNOWN),
      cell(star.x),
      cell(star.y),
      cell(star.fwhmMajor),
      cell(star.fwhmMinor),
      cell(scale ? star.fwhmMajor * scale : LISTED_UNKNOWN),
      cell(scale ? star.fwhmMinor * scale : LISTED_UNKNOWN),
      (-star.angle).toFixed(2),
      scientific(star.rmse ?? NaN).padStart(10),
      cell(star.magnitude ?? NaN),
      Number(star.saturated),
      PROFILE_NAMES[star.profile],
      (star.ra ?? LISTED_UNSOLVED).toFixed(6),
      (star.dec ?? LISTED_UNSOLVED).toFixed(6),
    ].join("\t"),
  );
  const heading = [
    `# ${stars.length} stars found using the following parameters:`,
    `# ${parameters(settings, channel, maxStars)}`,
    `# ${COLUMNS.replaceAll(",", "\t")}`,
  ];
  return [...heading, ...rows, ""].join("\n");
}
