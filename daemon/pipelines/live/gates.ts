// Quality gates: whether a frame is good enough to go into the stack.
import { present, UserError } from "../../base/errors.js";
import { medianOf } from "../../base/numbers.js";
import type { Entry, Figures } from "./entry.js";
import type { LiveSettings } from "./options.js";

/** Fewer stars than this cannot be matched, whatever the settings. */
const MIN_STARS_TO_MATCH = 4;
/**
 * The usual background counts as at least this many sigmas of noise. A dark sky can calibrate to about zero, and a
 * percentage of that would refuse every frame.
 */
const MIN_USUAL_BACKGROUND_SIGMAS = 10;
/** "Usual" is the median over this many of the stack's latest frames, so it follows the night's slow changes. */
const REMEMBERED_FRAMES = 30;
/** Frames whose exposures are within this ratio are compared with each other. */
const MAX_EXPOSURE_RATIO = 1.5;
/** Dawn and cloud hide stars. A bright frame that has this share of the usual ones was taken with other settings. */
const CLEAR_SKY_STAR_SHARE = 0.9;

/** Clients that were written for Siril look for a log line of its own after this refusal. */
export class TooFewStars extends UserError {}

/** The error of a frame that passes every gate but `-maxbg`. */
class BrightSky extends UserError {}

/**
 * Throws why a measured frame is not good enough. A limit in percent is of what is usual among the `earlier` frames of
 * its exposure and gain, and lets every frame pass while there are none.
 */
export function requireQuality(entry: Entry, earlier: readonly Entry[], settings: LiveSettings): void {
  const figures = present(entry.figures);
  const recent = recentLike(entry, earlier);
  const failure = qualityFailure(figures, recent, settings);
  if (!failure) return;
  // Without this, a change that the headers do not show would lock all later frames out.
  if (failure instanceof BrightSky && recent.length > 0)
    entry.brightSky = figures.stars >= CLEAR_SKY_STAR_SHARE * medianOf(recent.map(({ stars }) => stars));
  throw failure;
}

function recentLike(entry: Entry, earlier: readonly Entry[]): Figures[] {
  const recent: Figures[] = [];
  for (let index = earlier.length - 1; index >= 0 && recent.length < REMEMBERED_FRAMES; index--) {
    const other = present(earlier[index]);
    if (other.figures && (!other.skipped || other.brightSky) && isTakenAlike(entry, other)) recent.push(other.figures);
  }
  return recent;
}

/** What either frame does not state counts as alike. */
function isTakenAlike(a: Entry, b: Entry): boolean {
  const ratio = a.exposure && b.exposure ? Math.max(a.exposure / b.exposure, b.exposure / a.exposure) : 1;
  return ratio <= MAX_EXPOSURE_RATIO && (a.gain === undefined || b.gain === undefined || a.gain === b.gain);
}

function qualityFailure(frame: Figures, recent: Figures[], settings: LiveSettings): UserError | undefined {
  const minStars = Math.max(limitOf(settings.minstars, recent, ({ stars }) => stars) ?? 0, MIN_STARS_TO_MATCH);
  const maxFwhm = limitOf(settings.maxfwhm, recent, ({ fwhm }) => fwhm) ?? Infinity;
  const minRoundness = limitOf(settings.minround, recent, ({ roundness }) => roundness) ?? 0;
  const maxBackground = limitOf(settings.maxbg, recent, usableBackground) ?? Infinity;

  const { stars, fwhm, roundness, background } = frame;
  if (stars < minStars) return new TooFewStars(`${stars} stars, where ${Math.ceil(minStars)} are needed (-minstars)`);
  if (fwhm > maxFwhm) return new UserError(`FWHM of ${fwhm.toFixed(2)} px, above ${maxFwhm.toFixed(2)} (-maxfwhm)`);
  if (roundness < minRoundness)
    return new UserError(`roundness of ${roundness.toFixed(2)}, below ${minRoundness.toFixed(2)} (-minround)`);
  if (background > maxBackground)
    return new BrightSky(`background of ${background.toFixed(0)}, above ${maxBackground.toFixed(0)} (-maxbg)`);
  return undefined;
}

/** The value of a limit, which is written as a number, a percentage or "off". */
function limitOf(text: string, recent: Figures[], figure: (figures: Figures) => number): number | undefined {
  if (text === "off") return undefined;
  if (!text.endsWith("%")) return Number(text);
  return recent.length === 0 ? undefined : (medianOf(recent.map(figure)) * Number.parseFloat(text)) / 100;
}

function usableBackground({ background, noise }: Figures): number {
  return Math.max(background, MIN_USUAL_BACKGROUND_SIGMAS * noise);
}
