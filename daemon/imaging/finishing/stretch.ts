// The stretch of a deep-sky picture: as deep as the noise allows, unless that would burn the object.
import type { PictureStretch } from "../../base/core-types.js";
import { quantile } from "../../base/numbers.js";

/** The sky's level in the picture, with 1 as white. */
const SKY_GREY = 0.085;
/** Lifts the middle tones, which the inverse hyperbolic sine alone leaves dull. */
const MIDTONES = 0.33;
/** How far one sigma of the noise, before it is reduced, lifts the sky: at least, in a field of stars, and for a faint object. */
const NOISE_CONTRAST = { least: 0.045, stars: 0.07, most: 0.1 };
/** The object is what outshines this `share` of the field. It is bright enough at this `height`. */
const OBJECT_AIM = { share: 0.997, height: 0.6 };
/** Below this many sigmas of the noise, what is left without the stars is no object. */
const MIN_OBJECT_SIGMAS = 1;
/** The extended things that outshine a `share` of the field may lie `height` of the way from the sky to white. */
const OBJECT_LIMITS = [
  { share: 0.5, height: 0.16 },
  { share: 0.9, height: 0.37 },
  { share: 1, height: 0.8 },
];
/** The range of the softening, as shares of white. */
const MIN_SOFTENING = 1e-6;
const MAX_SOFTENING = 10;
const BISECTIONS = 30;
const SATURATION = 1.35;
/** The difference between the channels that the purest colours approach, as a multiple of their mean. */
const COLOUR_LIMIT = 1.45;
/** Colour fades out below this many sigmas of the noise. */
const COLOUR_FLOOR_SIGMAS = 0.6;
/** What is this many times as bright as any cell, which a filament seldom is, and above this many sigmas, is a star. */
const STAR_RATIO = 2.5;
const MIN_STAR_SIGMAS = 20;

/** What the stretch is chosen from. Levels are those of the mean of the channels, above the sky. */
export interface Tones {
  sky: number;
  /** The brightest pixel. */
  white: number;
  noise: number;
  /** The level of each cell, without the stars. */
  extended: number[];
}

/** How far from the sky to white the core's curve puts a level. */
function heightOf(level: number, white: number, softening: number): number {
  const share = Math.asinh(level / softening) / Math.asinh(white / softening);
  return ((1 - MIDTONES) * share) / ((1 - MIDTONES) * share + MIDTONES * (1 - share));
}

/** The least softening, and so the deepest stretch, that keeps `level` at or below `height`. */
function softeningFor(level: number, height: number, white: number): number {
  let low = MIN_SOFTENING * white;
  let high = MAX_SOFTENING * white;
  for (let round = 0; round < BISECTIONS; round++) {
    const middle = Math.sqrt(low * high);
    if (heightOf(Math.max(level, 0), white, middle) > height) low = middle;
    else high = middle;
  }
  return high;
}

export function deepSkyStretch({ sky, white, noise, extended }: Tones): {
  stretch: PictureStretch;
  reason: string;
} {
  const brightest = Math.max(...extended);
  const hasObject = brightest > MIN_OBJECT_SIGMAS * noise;
  const deepest = softeningFor(noise, hasObject ? NOISE_CONTRAST.most : NOISE_CONTRAST.stars, white);
  const aimed = softeningFor(quantile(extended, OBJECT_AIM.share), OBJECT_AIM.height, white);
  const wanted = Math.max(deepest, Math.min(aimed, softeningFor(noise, NOISE_CONTRAST.least, white)));
  const forObjects = OBJECT_LIMITS.map(({ share, height }) => softeningFor(quantile(extended, share), height, white));
  const softening = Math.max(wanted, ...forObjects);
  const stretch = {
    sky,
    grey: SKY_GREY,
    white,
    softening,
    midtones: MIDTONES,
    saturation: SATURATION,
    colourLimit: COLOUR_LIMIT,
    colourFloor: COLOUR_FLOOR_SIGMAS * noise,
    greenRemoval: 0,
    magentaRemoval: 0,
    starLevel: Math.max(STAR_RATIO * brightest, MIN_STAR_SIGMAS * noise),
  };
  return { stretch, reason: softening > deepest ? "the object is bright enough" : "more would show the noise" };
}
