/** Small images whose results can be worked out by hand. */

import { expect } from "vitest";
import { type FitsImage, Random } from "../night/index.js";

export type Pixel = (x: number, y: number, channel: number) => number;

/** 24 by 16 pixels of 16 bits unless told otherwise. */
export function image(pixel: Pixel | number, options: Partial<FitsImage> = {}): FitsImage {
  const { width = 24, height = 16, channels = 1 } = options;
  const data = Float64Array.from({ length: width * height * channels }, (_, at) =>
    typeof pixel === "number"
      ? pixel
      : pixel(at % width, Math.floor(at / width) % height, Math.floor(at / width / height)),
  );
  return { width, height, channels, data, ...options };
}

/** A different value at each pixel. */
export const ramp: Pixel = (x, y, channel) => 1000 + x + 100 * y + 10_000 * channel;

/** Whole numbers that scatter normally about 0, always the same at one pixel. */
export function noise(sigma: number, seed = 0): Pixel {
  return (x, y, channel) => Math.round(sigma * new Random(seed, x, y, channel).normal());
}

/** Holds every pixel, in ADU, to a closed form, and names the first that differs. */
export function expectPixels(
  found: { width: number; height: number; channels: number; adu: ArrayLike<number> },
  pixel: Pixel | number,
  tolerance = 0.05,
): void {
  const { width, height, channels, adu } = found;
  const wanted = Array.from(image(pixel, { width, height, channels }).data);
  const at = wanted.findIndex((value, index) => !(Math.abs(adu[index]! - value) <= tolerance));
  const place = `(${at % width}, ${Math.floor(at / width) % height}) of layer ${Math.floor(at / width / height)}`;
  expect(at < 0 ? undefined : `${adu[at]} for ${wanted[at]} at ${place}`).toBeUndefined();
}
