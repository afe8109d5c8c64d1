/** One field of stars as different pointings, scales and lenses show it. */

import type { Cards, FitsImage } from "./fits.js";
import { Random } from "./random.js";

type Place = [x: number, y: number];

export const POINTING_SKY = 1000;
const NOISE = 5;
const FWHM_PER_SIGMA = 2.3548;
/** Each pixel is the mean of this many points along each side, so that narrow stars keep their flux. */
const SUBSAMPLES = 3;

export interface SkyStar {
  place: Place;
  flux: number;
}

/** How one frame sees the sky, whose origin is the target and whose unit is a pixel at a zoom of 1. */
export interface Pointing {
  width: number;
  height: number;
  aim?: Place;
  degrees?: number;
  zoom?: number;
  /** The share by which the lens pulls the corners inwards. */
  barrel?: number;
  fwhm?: number;
  cards?: Cards;
}

/** Stars on a jittered grid out to `reach` from the origin, so that none blend. */
export function skyStars(reach: number, spacing: number, seed = 1): SkyStar[] {
  const random = new Random(seed, 11);
  const jitter = () => random.between(-0.25, 0.25) * spacing;
  const stars: SkyStar[] = [];
  for (let y = -reach; y <= reach; y += spacing)
    for (let x = -reach; x <= reach; x += spacing)
      stars.push({ place: [x + jitter(), y + jitter()], flux: 5000 * 8 ** random.between(0, 1) });
  return stars;
}

/** The column and stored row at which a pointing shows a place of the sky. */
export function onSensor([x, y]: Place, pointing: Pointing): Place {
  const { width, height, aim = [0, 0], degrees = 0, zoom = 1, barrel = 0 } = pointing;
  const angle = (degrees * Math.PI) / 180;
  const u = zoom * ((x - aim[0]) * Math.cos(angle) - (y - aim[1]) * Math.sin(angle));
  const v = zoom * ((x - aim[0]) * Math.sin(angle) + (y - aim[1]) * Math.cos(angle));
  const shrink = 1 / Math.sqrt(1 + (8 * barrel * (u * u + v * v)) / (width * width + height * height));
  return [(width - 1) / 2 + u * shrink, (height - 1) / 2 + v * shrink];
}

/** Exposure number `index` of a night, a minute after the one before. */
export function expose(stars: SkyStar[], pointing: Pointing, index: number): FitsImage {
  const { width, height, fwhm = 2.6 } = pointing;
  const random = new Random(index, 13);
  const data = Float64Array.from({ length: width * height }, () => POINTING_SKY + NOISE * random.normal());
  const sigma = fwhm / FWHM_PER_SIGMA;
  const reach = Math.ceil(4 * sigma + 1);
  const share = (distance: number) => {
    let sum = 0;
    for (let step = 0; step < SUBSAMPLES; step++)
      sum += Math.exp(-((distance + (step + 0.5) / SUBSAMPLES - 0.5) ** 2) / (2 * sigma ** 2));
    return sum / SUBSAMPLES / (sigma * Math.sqrt(2 * Math.PI));
  };
  for (const { place, flux } of stars) {
    const [x, y] = onSensor(place, pointing);
    for (let row = Math.max(0, Math.round(y) - reach); row < Math.min(height, y + reach); row++)
      for (let column = Math.max(0, Math.round(x) - reach); column < Math.min(width, x + reach); column++)
        data[row * width + column]! += flux * share(column - x) * share(row - y);
  }
  const date = new Date(Date.UTC(2026, 0, 10, 21, index)).toISOString().slice(0, 19);
  const cards = { IMAGETYP: "LIGHT", OBJECT: "Field", EXPTIME: 30, "DATE-OBS": date, ...pointing.cards };
  return { width, height, data: data.map(Math.round), cards };
}

/** The flux, the offset from `place` and the FWHM of the star there, by its moments within `radius`. */
export function measureStar(image: { width: number; adu: Float64Array }, [x, y]: Place, radius: number) {
  const inner: { dx: number; dy: number; value: number }[] = [];
  const ring: number[] = [];
  for (let row = Math.ceil(y - radius - 2); row <= y + radius + 2; row++) {
    for (let column = Math.ceil(x - radius - 2); column <= x + radius + 2; column++) {
      const pixel = { dx: column - x, dy: row - y, value: image.adu[row * image.width + column]! };
      if (Math.hypot(pixel.dx, pixel.dy) <= radius) inner.push(pixel);
      else ring.push(pixel.value);
    }
  }
  const sky = ring.sort((a, b) => a - b)[ring.length >> 1]!;
  const sum = (of: (dx: number, dy: number) => number) =>
    inner.reduce((total, { dx, dy, value }) => total + (value - sky) * of(dx, dy), 0);
  const flux = sum(() => 1);
  const offset = Math.hypot(
    sum((dx) => dx),
    sum((_, dy) => dy),
  );
  const variance = sum((dx, dy) => dx * dx + dy * dy) / flux / 2;
  return { flux, offset: offset / flux, fwhm: FWHM_PER_SIGMA * Math.sqrt(variance) };
}
