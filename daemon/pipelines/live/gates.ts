// Quality gates: whether a frame is good enough to go into the stack.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { medianOf } from "../../base/numbers.js";
import type { LiveSettings } from "./options.js";

/** Fewer stars than this cannot be matched, whatever the settings. */
const MIN_STARS_TO_MATCH = 4;
/**
 * The usual background counts as at least this many sigmas of noise. A dark sky can calibrate to about zero, and a
 * percentage of that would refuse every frame.
 */
const MIN_USUAL_BACKGROUND_SIGMAS = 10;
/** "Usual" is the median over this many of the stack's latest frames, so it follows the night's slow changes. */
export const REMEMBERED_FRAMES = 30;

/** What is measured of a frame. The FWHM is in pixels, and the background and noise are in ADU. */
export const figuresSchema = z.object({
  stars: z.number(),
  fwhm: z.number(),
  roundness: z.number(),
  background: z.number(),
  noise: z.number(),
});
export type Figures = z.infer<typeof figuresSchema>;

/** Clients that were written for Siril look for a log line of its own after this refusal. */
export class TooFewStars extends UserError {}

/**
 * Why the frame is not good enough, if it is not. A limit in percent is of what is usual in the `recent` frames, and
 * lets every frame pass while there are none.
 */
export function qualityFailure(frame: Figures, recent: Figures[], settings: LiveSettings): UserError | undefined {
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
    return new UserError(`background of ${background.toFixed(0)}, above ${maxBackground.toFixed(0)} (-maxbg)`);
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
