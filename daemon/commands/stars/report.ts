// Fitted stars in the units, coordinates and formats that clients read.
import type { FittedStar } from "../../base/core-types.js";
import { scientific } from "../../base/numbers.js";
import { PLATE_FACTOR } from "../../imaging/astrometry/guesses.js";
import { LISTED_ROUNDNESS, starSearch } from "../../imaging/stars/search.js";
import { unitOf, userPlace, type Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import { pixelScale, pixelToSky, readWcs } from "../../model/sky/wcs.js";
import type { Session } from "../../runtime/session.js";

export const PROFILE_NAMES = {
  gaussian: "Gaussian",
  moffat: "Moffat",
  lorentzian: "Lorentzian",
  variable: "Variable",
  best: "Best",
};

const COLUMNS = `star#,layer,B,A,beta,X,Y,FWHMx [px],FWHMy [px],FWHMx ["],FWHMy ["],angle,RMSE,mag,Sat,Profile,RA,Dec`;
const UNSOLVED = { ra: 9.99e9, dec: 9.99e9 };

/** From the plate solution, else from the optics. XPIXSZ includes the binning. */
export function arcsecondsPerPixel({ header }: Frame, settings: Settings): number | undefined {
  const wcs = readWcs(header);
  if (wcs) return pixelScale(wcs);
  const focal = header.number("FOCALLEN") || settings.get("starfinder.focal_length");
  const pixel = header.number("XPIXSZ") || settings.get("starfinder.pixel_size");
  return focal > 0 && pixel > 0 ? (PLATE_FACTOR * pixel) / focal : undefined;
}

export function magnitude(star: FittedStar, frame: Frame): number {
  return -2.5 * Math.log10(star.flux * unitOf(frame));
}

export function meanFwhm(stars: FittedStar[]): number {
  const whole = stars.filter((star) => !star.saturated);
  const counted = whole.length > 0 ? whole : stars;
  return counted.reduce((sum, star) => sum + (star.major + star.minor) / 2, 0) / (counted.length || 1);
}

export function foundLine(stars: FittedStar[], channel: number, settings: Settings): string {
  const profile = PROFILE_NAMES[settings.get("psf.profile")];
  return `Found ${stars.length} ${profile} profile stars in image, channel #${channel} (FWHM ${meanFwhm(stars).toFixed(6)})`;
}

function parameters(settings: Settings, channel: number, most: number): string {
  return Object.entries({
    sigma: settings.get("starfinder.sigma").toFixed(2),
    roundness: starSearch(settings, LISTED_ROUNDNESS).leastRoundness.toFixed(2),
    radius: settings.get("starfinder.radius"),
    relax: Number(settings.get("starfinder.relax")),
    profile: Object.keys(PROFILE_NAMES).indexOf(settings.get("psf.profile")),
    minbeta: settings.get("starfinder.min_beta").toFixed(1),
    max_stars: most,
    layer: channel,
    minA: settings.get("starfinder.min_amplitude").toFixed(2),
    maxA: settings.get("starfinder.max_amplitude").toFixed(2),
    maxR: settings.get("starfinder.max_roundness").toFixed(2),
  })
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
}

export function formatStarList(
  stars: FittedStar[],
  frame: Frame,
  session: Session,
  { channel, most = 0 }: { channel: number; most?: number | undefined },
): string {
  const [{ settings }, offset] = [session, session.findings.magnitudeOffset ?? 0];
  const [unit, scale, wcs] = [unitOf(frame), arcsecondsPerPixel(frame, settings), readWcs(frame.header)];
  const cell = (value: number, decimals = 2): string => value.toFixed(decimals).padStart(10);
  const rows = stars.map((star, index) => {
    const [[x, y], { ra, dec }] = [
      userPlace([star.x, star.y], frame),
      wcs ? pixelToSky(wcs, [star.x, star.y]) : UNSOLVED,
    ];
    return [
      index + 1,
      channel,
      cell(star.background * unit, 6),
      cell(star.amplitude * unit, 6),
      cell(star.profile === "gaussian" ? -1 : star.beta),
      cell(x),
      cell(y),
      cell(star.major),
      cell(star.minor),
      cell(scale ? star.major * scale : -1),
      cell(scale ? star.minor * scale : -1),
      (-star.angle).toFixed(2),
      scientific(star.rmse * unit).padStart(10),
      cell(magnitude(star, frame) + offset),
      Number(star.saturated),
      PROFILE_NAMES[star.profile],
      ra.toFixed(6),
      dec.toFixed(6),
    ].join("\t");
  });
  const heading = [
    `# ${stars.length} stars found using the following parameters:`,
    `# ${parameters(settings, channel, most)}`,
    `# ${COLUMNS.replaceAll(",", "\t")}`,
  ];
  return [...heading, ...rows, ""].join("\n");
}
