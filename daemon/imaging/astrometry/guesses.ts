// Where an image may lie and how large its pixels may be, likeliest first.
import { UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import { DEGREE, pointing, separation, unreadablePointing, type Sky } from "../../model/sky/coordinates.js";
import { conversionToJ2000 } from "../../model/sky/equinox.js";
import { pixelScale, readWcs } from "../../model/sky/wcs.js";
import { centreOf } from "./field.js";

/** What the user says. It overrules the header. */
export interface Hints {
  centres: Sky[];
  /** In millimetres. */
  focal?: number | undefined;
  /** In microns. */
  pixelsize?: number | undefined;
}

/** How large a pixel is, on the sky and on the sensor. */
export interface Sampling {
  /** In seconds of arc a pixel. */
  scale: number;
  /** In microns, where it is known. */
  pixelSize?: number | undefined;
}

/** Seconds of arc for a pixel of one micron behind one millimetre. */
export const PLATE_FACTOR = 3.6 / DEGREE;
const SCALE_KEYS = ["SCALE", "PIXSCALE", "SECPIX1", "SECPIX", "IM_SCALE"];
/** Guesses this close, in degrees or as a share of the scale, are one. */
const SAME_GUESS_TOLERANCE = 0.05;

function firstPositive({ header }: Frame, keys: string[]): number | undefined {
  return keys.map((key) => header.number(key)).find((value) => value !== undefined && value > 0.01);
}

function distinct<T>(items: T[], distance: (a: T, b: T) => number): T[] {
  return items.filter((item, index) =>
    items.slice(0, index).every((other) => distance(item, other) > SAME_GUESS_TOLERANCE),
  );
}

/** Where the frame may lie, likeliest first: the user's place, or else those in the header. */
export function centresOf(frame: Frame, { centres }: Hints): Sky[] {
  if (centres.length > 0) return centres;
  const wcs = readWcs(frame.header);
  const pointed = pointing(frame.header);
  // Programs disagree on whether EQUINOX is that of the pointing.
  const precessed = pointed && conversionToJ2000(frame.header)?.(pointed);
  return distinct(
    [wcs && centreOf(wcs, frame), precessed, pointed].filter((sky) => sky !== undefined),
    separation,
  );
}

/** The scales that the frame may have, likeliest first. */
export function samplingsOf(frame: Frame, hints: Hints, settings: Settings): Sampling[] {
  const stated = hints.pixelsize ?? firstPositive(frame, ["XPIXSZ", "PIXSIZE1", "XPIXELSZ"]);
  const statedFocal = hints.focal ?? firstPositive(frame, ["FOCALLEN", "FOCAL"]);
  const pixelSize = stated ?? (settings.get("starfinder.pixel_size") || undefined);
  const focal = statedFocal ?? settings.get("starfinder.focal_length");
  // Capture programs disagree on whether a pixel's size counts its binning.
  const binnings = hints.pixelsize ? [1] : [1, Math.max(frame.header.number("XBINNING") ?? 1, 1)];
  const sizes = pixelSize && focal ? binnings.map((binning) => pixelSize * binning) : [];
  const optical = sizes.map((size) => ({ scale: (PLATE_FACTOR * size) / focal, pixelSize: size }));

  const wcs = readWcs(frame.header);
  const scales = hints.focal || hints.pixelsize ? [] : [wcs && pixelScale(wcs), firstPositive(frame, SCALE_KEYS)];
  const written = scales.flatMap((scale) => (scale ? { scale, pixelSize: stated } : []));
  const all = stated && statedFocal ? [...optical, ...written] : [...written, ...optical];
  return distinct(all, (a, b) => Math.abs(Math.log(a.scale / b.scale)));
}

/** A pixel's height over its width. */
export function aspectOf(frame: Frame): number {
  const aspect = (firstPositive(frame, ["YPIXSZ"]) ?? NaN) / (firstPositive(frame, ["XPIXSZ"]) ?? NaN);
  return aspect >= 0.25 && aspect <= 4 ? aspect : 1;
}

/** Throws if there is no place to start from, and names any unreadable card. */
export function requireCentre(frame: Frame, centres: Sky[]): void {
  if (centres.length > 0) return;
  const unreadable = unreadablePointing(frame.header);
  const why = unreadable ? ` (${unreadable} is unreadable as a place)` : "";
  throw new UserError(`${frame.name} does not say where the telescope pointed${why}; give its centre as RA,DEC`);
}

/** Throws if there is no scale to start from. */
export function requireSampling(frame: Frame, samplings: Sampling[]): void {
  if (samplings.length === 0)
    throw new UserError(
      `The focal length or the pixel size of ${frame.name} is not known; give -focal= and -pixelsize=`,
    );
}
