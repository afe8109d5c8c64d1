import type { Curve } from "../../base/core-types.js";
import { MAD_TO_SIGMA, meanOf } from "../../base/numbers.js";

export interface Stretch {
  /** Where black is, in sigmas from the median. */
  shadows: number;
  /** What the median becomes. */
  background: number;
  linked: boolean;
}

export const DEFAULT_STRETCH: Stretch = { shadows: -2.8, background: 0.25, linked: false };

/** The midtones at which the transfer function takes `level` to `target`. */
function midtonesFor(level: number, target: number): number {
  const x = Math.min(Math.max(level, 1e-7), 1 - 1e-7);
  return (x * (1 - target)) / (x * (1 - target) + target * (1 - x));
}

export function autostretchCurves(channels: { median: number; mad: number }[], stretch: Stretch): Curve[] {
  return channels.map((own) => {
    const group = stretch.linked ? channels : [own];
    const median = meanOf(group.map(({ median }) => median));
    // A flat image has no spread to stretch by.
    const reach = stretch.shadows * meanOf(group.map(({ mad }) => MAD_TO_SIGMA * mad || 0.001));
    if (median <= 0.5) {
      const shadows = Math.max(median + reach, 0);
      return { shadows, midtones: midtonesFor(median - shadows, stretch.background), highlights: 1 };
    }
    // A bright image is taken for a negative, and stretched from the top.
    const highlights = Math.min(median - reach, 1);
    return { shadows: 0, midtones: 1 - midtonesFor(highlights - median, stretch.background), highlights };
  });
}
