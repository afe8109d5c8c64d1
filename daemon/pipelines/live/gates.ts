// Quality gates: whether a frame is good enough to go into the stack.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { medianOf } from "../../base/numbers.js";
import type { LiveSettings } from "./options.js";

/** Fewer stars than this cannot be matched, whatever the settings. */
const FEWEST_STARS = 4;
/** "Usual" is the median over this many of the stack's latest frames, so it follows the night's slow changes. */
export const REMEMBERED_FRAMES = 30;

/** Background and noise are in 16-bit units. */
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

/** Why the frame is not good enough, if it is not. Limits in percent need `recent` frames to compare with. */
export function objection(frame: Figures, recent: Figures[], settings: LiveSettings): UserError | undefined {
  function limit(text: string, figure: (figures: Figures) => number): number | undefined {
    if (!text.endsWith("%")) return text === "off" ? undefined : Number(text);
    return recent.length === 0 ? undefined : (medianOf(recent.map(figure)) * Number.parseFloat(text)) / 100;
  }
  const fewest = Math.max(limit(settings.minstars, ({ stars }) => stars) ?? 0, FEWEST_STARS);
  const widest = limit(settings.maxfwhm, ({ fwhm }) => fwhm) ?? Infinity;
  const leastRound = limit(settings.minround, ({ roundness }) => roundness) ?? 0;
  // A dark sky can calibrate to about zero, and any share of that would be no room at all.
  const brightest = limit(settings.maxbg, ({ background, noise }) => Math.max(background, 10 * noise)) ?? Infinity;

  const { stars, fwhm, roundness, background } = frame;
  if (stars < fewest) return new TooFewStars(`${stars} stars, where ${Math.ceil(fewest)} are needed (-minstars)`);
  if (fwhm > widest) return new UserError(`FWHM of ${fwhm.toFixed(2)} px, above ${widest.toFixed(2)} (-maxfwhm)`);
  if (roundness < leastRound)
    return new UserError(`roundness of ${roundness.toFixed(2)}, below ${leastRound.toFixed(2)} (-minround)`);
  if (background > brightest)
    return new UserError(`background of ${background.toFixed(0)}, above ${brightest.toFixed(0)} (-maxbg)`);
  return undefined;
}
