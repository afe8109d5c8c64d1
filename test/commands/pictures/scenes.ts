/** Linear pictures with planted stars, and regions of what the product makes of them. Levels are in ADU. */

import { Random } from "../../night/index.js";
import type { Fits } from "../../support/fits.js";
import type { Pixel } from "../../support/index.js";

export const SIZE = { width: 320, height: 240 };

/** On a loose lattice, so that none overlap. Red is `tint` times green, and blue green over `tint`. */
export const STARS = Array.from({ length: 48 }, (_, index) => {
  const random = new Random(5, index);
  return {
    x: 20 + 40 * (index % 8) + Math.round(random.between(-9, 9)),
    y: 20 + 40 * Math.floor(index / 8) + Math.round(random.between(-9, 9)),
    peak: 3000 * 7 ** random.between(0, 1),
    tint: [1, 1.3, 1, 1 / 1.3, 1][index % 5]!,
  };
});

export function blob(x: number, y: number, sigma: number): number {
  return Math.exp(-(x * x + y * y) / (2 * sigma * sigma));
}

export const starlight: Pixel = (x, y, channel) => {
  const star = STARS[8 * Math.floor(y / 40) + Math.floor(x / 40)];
  return star ? star.peak * star.tint ** (1 - channel) * blob(x - star.x, y - star.y, 1.4) : 0;
};

/** The channels of one pixel. */
export function colourAt({ adu, width, height, channels }: Fits, x: number, y: number): number[] {
  return Array.from({ length: channels }, (_, channel) => adu[(channel * height + y) * width + x]!);
}

/** A figure of each pixel in a square about a place, in ascending order. */
export function around(
  fits: Fits,
  x: number,
  y: number,
  reach: number,
  figure: (colour: number[]) => number,
): number[] {
  const steps = Array.from({ length: 2 * reach + 1 }, (_, step) => step - reach);
  return steps.flatMap((dy) => steps.map((dx) => figure(colourAt(fits, x + dx, y + dy)))).sort((a, b) => a - b);
}

/** The median of each channel about a place. */
export function levelsAt(fits: Fits, x: number, y: number, reach = 6): number[] {
  return colourAt(fits, x, y).map((_, channel) => {
    const values = around(fits, x, y, reach, (colour) => colour[channel]!);
    return values[values.length >> 1]!;
  });
}

/** The sigma of sorted values, from their quartiles. */
export function spreadOf(sorted: number[]): number {
  return (sorted[Math.floor(0.75 * sorted.length)]! - sorted[Math.floor(0.25 * sorted.length)]!) / 1.349;
}
