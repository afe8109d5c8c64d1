/** Lights from a sensor with warm and hot pixels, and their twins from a perfect sensor with the same noise. */

import { type FitsImage } from "./fits.js";
import { NORMALS, Random } from "./random.js";

export const SIDE = 192;
export const NOISE = 20;
const SKY = 1000;
const STAR_FWHM = 3;

export interface Pointing {
  x: number;
  y: number;
  /** Radians, about the middle of the sensor. */
  angle: number;
}

export interface Sensor {
  /** The dark signal of each pixel, in ADU. */
  dark: Float64Array;
  /** The colours of the filters, as in BAYERPAT. */
  filters?: string;
  exposure?: number;
}

/** One star in the middle and a jittered grid about it, as offsets from the middle. Every other one is too faint to find. */
export const STARS = [-3, -2, -1, 0, 1, 2, 3].flatMap((row) =>
  [-3, -2, -1, 0, 1, 2, 3].map((column) => {
    const random = new Random(row + 3, column + 3);
    const jitter = () => (row === 0 && column === 0 ? 0 : random.between(-5, 5));
    const isFaint = (row + column) % 2 === 0;
    return { x: 22 * column + jitter(), y: 22 * row + jitter(), peak: isFaint ? 60 : random.between(1500, 8000) };
  }),
);

/** Warm pixels of this mean and spread, and one hot pixel in 500. */
export function darkSignal(warmth: number, seed = 1): Float64Array {
  const random = new Random(seed, 11);
  return Float64Array.from({ length: SIDE * SIDE }, () => {
    const hot = random.between(0, 1) < 0.002 ? random.between(200, 2000) : 0;
    return hot - warmth * Math.log(random.between(0, 1));
  });
}

/** Light `index` of a night. Its noise depends on nothing else. */
export function patternedLight(index: number, pointing: Pointing, sensor: Sensor): FitsImage {
  const { dark, filters, exposure = 60 } = sensor;
  const sky = new Float64Array(SIDE * SIDE).fill(SKY);
  const cos = Math.cos(pointing.angle);
  const sin = Math.sin(pointing.angle);
  for (const star of STARS) {
    const x = SIDE / 2 + pointing.x + cos * star.x - sin * star.y;
    const y = SIDE / 2 + pointing.y + sin * star.x + cos * star.y;
    for (let row = Math.max(0, Math.floor(y - 6)); row < Math.min(SIDE, y + 7); row++)
      for (let column = Math.max(0, Math.floor(x - 6)); column < Math.min(SIDE, x + 7); column++)
        sky[row * SIDE + column]! += star.peak * 2 ** ((-4 * ((column - x) ** 2 + (row - y) ** 2)) / STAR_FWHM ** 2);
  }
  const period = Math.sqrt(filters?.length ?? 1);
  const response = (at: number) => {
    const colour = filters?.[(Math.floor(at / SIDE) % period) * period + ((at % SIDE) % period)];
    return colour === "R" ? 0.8 : colour === "B" ? 0.6 : 1;
  };
  const random = new Random(index, 12);
  const data = sky.map((light, at) =>
    Math.round(light * response(at) + dark[at]! + NOISE * NORMALS[random.bits() >>> 16]!),
  );
  const cards = { EXPTIME: exposure, ROWORDER: "TOP-DOWN", ...(filters && { BAYERPAT: filters }) };
  return { width: SIDE, height: SIDE, data, cards };
}
