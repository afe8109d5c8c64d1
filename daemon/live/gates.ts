// Quality gates: whether a frame is good enough to go into the stack.
import * as z from "zod";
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

function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

function resolve(limit: string, usual: number | undefined): number | undefined {
  if (limit === "off") return undefined;
  if (!limit.endsWith("%")) return Number(limit);
  return usual === undefined ? undefined : (usual * Number.parseFloat(limit)) / 100;
}

/** Why the frame is not good enough, if it is not. Limits in percent need `recent` frames to compare with. */
export function objection(frame: Figures, recent: Figures[], settings: LiveSettings): string | undefined {
  const usual = (figure: (figures: Figures) => number): number | undefined => median(recent.map(figure));
  const fewest = Math.max(
    resolve(
      settings.minstars,
      usual(({ stars }) => stars),
    ) ?? 0,
    FEWEST_STARS,
  );
  const widest =
    resolve(
      settings.maxfwhm,
      usual(({ fwhm }) => fwhm),
    ) ?? Infinity;
  // A dark sky can calibrate to about zero, and any share of that would be no room at all.
  const brightest =
    resolve(
      settings.maxbg,
      usual(({ background, noise }) => Math.max(background, 10 * noise)),
    ) ?? Infinity;

  if (frame.stars < fewest) return `${frame.stars} stars, where ${Math.ceil(fewest)} are needed (-minstars)`;
  if (frame.fwhm > widest) return `FWHM of ${frame.fwhm.toFixed(2)} px, above ${widest.toFixed(2)} (-maxfwhm)`;
  if (frame.roundness < settings.minround)
    return `roundness of ${frame.roundness.toFixed(2)}, below ${settings.minround} (-minround)`;
  if (frame.background > brightest)
    return `background of ${frame.background.toFixed(0)}, above ${brightest.toFixed(0)} (-maxbg)`;
  return undefined;
}
