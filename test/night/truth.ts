/** What a night holds: its stars, where each frame pointed, and what crossed it. Positions are (column, stored row). */

import { Random } from "./random.js";

export interface NightOptions {
  width: number;
  height: number;
  lights: number;
  /** Frames of each kind: darks, flats and biases. With 0, the lights still carry the sensor's faults. */
  calibration: number;
  /** An RGGB sensor, or else a mono one. */
  colour: boolean;
  starsPerMegapixel: number;
  /** Of the stars, in pixels. */
  fwhm: number;
  /** The largest shift between frames along each axis, in pixels. */
  dither: number;
  /** Degrees that the field turns from the first light to the last. */
  rotation: number;
  /** Turns the second half of the lights by 180 degrees. */
  flip: boolean;
  /** Positions, from 0, of the lights in which cloud hides every star. */
  clouded: number[];
  /** How many lights a satellite crosses. */
  trails: number;
  hotPixelsPerMegapixel: number;
  /** The share of the light that the corners lose. */
  vignetting: number;
  /** The lights' OBJECT. */
  target: string;
  /** About how bright the nebula in the middle is, in ADU. With 0 there is none. */
  nebula: number;
  seed: number;
}

export const DEFAULTS: NightOptions = {
  width: 640,
  height: 480,
  lights: 10,
  calibration: 5,
  colour: true,
  starsPerMegapixel: 500,
  fwhm: 3.2,
  dither: 12,
  rotation: 0.5,
  flip: false,
  clouded: [],
  trails: 1,
  hotPixelsPerMegapixel: 150,
  vignetting: 0.3,
  target: "Test field",
  nebula: 0,
  seed: 1,
};

export interface Point {
  x: number;
  y: number;
}

/** Placed as the first light sees it, with pixel centres at whole numbers. */
export interface Star extends Point {
  /** In ADU, summed over the star, in green. */
  flux: number;
  /** Red is `flux * tint`, and blue `flux / tint`. */
  tint: number;
}

/** Two rows of an affine matrix. */
export type Transform = [number, number, number, number, number, number];

export interface Frame {
  /** From the first light's pixels to this one's. */
  transform: Transform;
  /** The share of the starlight that arrives. */
  transparency: number;
  /** In ADU, in green. */
  sky: number;
  clouded: boolean;
}

/** Placed like the stars. */
export interface Trail {
  frame: number;
  from: Point;
  to: Point;
  /** In ADU, along its middle. */
  peak: number;
}

export interface Truth {
  options: NightOptions;
  /** Brightest first. Some lie outside the first light, where only others see them. */
  stars: Star[];
  frames: Frame[];
  trails: Trail[];
  /** On the sensor. */
  hotPixels: (Point & { level: number })[];
}

export function transformPoint([a, b, c, d, e, f]: Transform, { x, y }: Point): Point {
  return { x: a * x + b * y + c, y: d * x + e * y + f };
}

export function planNight(given: Partial<NightOptions> = {}): Truth {
  const options = { ...DEFAULTS, ...given };
  const frames = Array.from({ length: options.lights }, (_, index) => planFrame(options, index));
  return {
    options,
    frames,
    stars: planStars(options),
    trails: planTrails(options, frames),
    hotPixels: planHotPixels(options),
  };
}

/** Fills a square that covers the sensor at any angle. */
function planStars({ width, height, dither, starsPerMegapixel, seed }: NightOptions): Star[] {
  const random = new Random(seed, 1);
  const reach = Math.hypot(width, height) / 2 + 2 * dither;
  const stars = Array.from({ length: Math.round((starsPerMegapixel * (2 * reach) ** 2) / 1e6) }, () => ({
    x: width / 2 + random.between(-reach, reach),
    y: height / 2 + random.between(-reach, reach),
    // A power law: many faint stars, and a few that saturate.
    flux: Math.min(2500 * random.between(0, 1) ** -1.3, 2e6),
    tint: Math.exp(0.2 * random.normal()),
  }));
  return stars.sort((a, b) => b.flux - a.flux);
}

function planFrame(options: NightOptions, index: number): Frame {
  const { width, height, lights, dither, rotation, flip } = options;
  const random = new Random(options.seed, 2, index);
  const degrees = (rotation * index) / Math.max(lights - 1, 1) + (flip && index >= lights / 2 ? 180 : 0);
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  const shift = () => (index === 0 ? 0 : random.between(-dither, dither));
  const [x, y] = [(width - 1) / 2, (height - 1) / 2];
  const clouded = options.clouded.includes(index);
  return {
    transform: [cos, -sin, x - cos * x + sin * y + shift(), sin, cos, y - sin * x - cos * y + shift()],
    transparency: clouded ? 0 : random.between(0.9, 1),
    sky: random.between(700, 900) * (clouded ? 3 : 1),
    clouded,
  };
}

function planTrails({ width, height, trails, seed }: NightOptions, frames: Frame[]): Trail[] {
  const random = new Random(seed, 3);
  const clear = frames.flatMap((frame, index) => (frame.clouded ? [] : [index]));
  return Array.from({ length: Math.min(trails, clear.length) }, () => ({
    frame: clear.splice(Math.floor(random.between(0, clear.length)), 1)[0]!,
    from: { x: 0, y: random.between(0.15, 0.85) * height },
    to: { x: width - 1, y: random.between(0.15, 0.85) * height },
    peak: random.between(1500, 3000),
  }));
}

function planHotPixels({ width, height, hotPixelsPerMegapixel, seed }: NightOptions): Truth["hotPixels"] {
  const random = new Random(seed, 4);
  return Array.from({ length: Math.round((hotPixelsPerMegapixel * width * height) / 1e6) }, () => ({
    x: Math.floor(random.between(0, width)),
    y: Math.floor(random.between(0, height)),
    level: random.between(3000, 40000),
  }));
}
