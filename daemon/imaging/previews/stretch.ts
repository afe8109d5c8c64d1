// The automatic stretch: a midtones transfer function that brings the median to a chosen level.
import type { Curve } from "../../base/core-types.js";
import { MAD_TO_SIGMA, meanOf } from "../../base/numbers.js";

/** The transfer function has no solution for a level of exactly 0 or 1, so levels keep this far from both. */
const MIN_LEVEL = 1e-7;
/** Stands in for the spread of an image that has none, with 1 as full scale. */
const FLAT_IMAGE_SIGMA = 0.001;

/** The settings of an automatic stretch. */
export interface Stretch {
  /** Where black is, in sigmas from the median. */
  shadows: number;
  /** What the median becomes. */
  background: number;
  /** Whether all channels get one curve, which keeps their balance. */
  linked: boolean;
}

export const DEFAULT_STRETCH: Stretch = { shadows: -2.8, background: 0.25, linked: false };

/** The midtones at which the transfer function takes `level` to `target`. */
function midtonesFor(level: number, target: number): number {
  const x = Math.min(Math.max(level, MIN_LEVEL), 1 - MIN_LEVEL);
  return (x * (1 - target)) / (x * (1 - target) + target * (1 - x));
}

/** A curve for each channel, from its median and its median absolute deviation. */
export function autostretchCurves(channels: { median: number; mad: number }[], stretch: Stretch): Curve[] {
  return channels.map((own) => {
    const group = stretch.linked ? channels : [own];
    const median = meanOf(group.map(({ median }) => median));
    const shadowsOffset = stretch.shadows * meanOf(group.map(({ mad }) => MAD_TO_SIGMA * mad || FLAT_IMAGE_SIGMA));
    if (median <= 0.5) {
      const shadows = Math.max(median + shadowsOffset, 0);
      return { shadows, midtones: midtonesFor(median - shadows, stretch.background), highlights: 1 };
    }
    // A bright image is taken for a negative, and stretched from the top.
    const highlights = Math.min(median - shadowsOffset, 1);
    return { shadows: 0, midtones: 1 - midtonesFor(highlights - median, stretch.background), highlights };
  });
}
