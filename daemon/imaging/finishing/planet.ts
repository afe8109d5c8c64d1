// The Moon, the Sun and planets: bright surfaces, under which there is no sky to model.
import type { Levelling, PictureStretch } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf, quantile } from "../../base/numbers.js";
import { normalised } from "./balance.js";
import { figuresOf, meanFigure, pixelNoise, type Cells } from "./cells.js";
import { blurred, countOf, where } from "./grid.js";

/** A surface lifts whole cells this share of the way to the brightest pixel, which no star does. */
const SURFACE_SHARE = 0.3;
/** A cell is far from the surface if a blur of `sigma` cells brings less than `share` of it there. */
const FAR = { sigma: 2, share: 0.01 };
/** A cell has a star if it peaks this many sigmas of its noise above its level. */
const STAR_SIGMAS = 8;
/** With stars in more than this share of the far cells, the surface is a burnt nebula or galaxy. */
const MAX_STARRY_SHARE = 0.03;
/** The darkest cells, up to this share, give the black level if they are under `MAX_SKY_SHARE` of the peak. */
const DARKEST_SHARE = 0.05;
const MAX_SKY_SHARE = 0.2;
/** Room above the brightest pixel, for what sharpening adds. */
const HEADROOM = 1.12;
/** Keeps the sky from being exactly 0, which means no data. */
const PEDESTAL = 1e-3;
/** A gentle lift, in place of the gamma that a screen expects. */
const MIDTONES = 0.4;
/** What sharpening adds to each wavelet layer, finest first. The finest is mostly noise. */
const LAYER_BOOSTS = [0.4, 1, 0.5];

/** The cells that a bright surface covers. */
function surfaceCells(cells: Cells): boolean[] {
  const levels = meanFigure(cells, "level");
  const darkest = Math.min(...where(levels, cells.hasData));
  const range = Math.max(...meanFigure(cells, "peak")) - darkest;
  const minHeight = Math.max(SURFACE_SHARE * range, STAR_SIGMAS * pixelNoise(cells));
  return levels.map((level, cell) => present(cells.hasData[cell]) && level - darkest > minHeight);
}

/** Whether a frame shows a bright surface, and no field of stars around it. */
export function showsPlanet(cells: Cells): boolean {
  const surface = surfaceCells(cells);
  if (countOf(surface) === 0) return false;
  const isFar = blurred(surface.map(Number), cells, FAR.sigma).map((share) => share < FAR.share);
  const levels = meanFigure(cells, "level");
  const noises = meanFigure(cells, "noise");
  const hasStar = meanFigure(cells, "peak").map((peak, cell) => {
    const noise = present(noises[cell]);
    return present(isFar[cell]) && noise > 0 && peak - present(levels[cell]) > STAR_SIGMAS * noise;
  });
  return countOf(hasStar) <= MAX_STARRY_SHARE * countOf(isFar);
}

/** Makes the sky black and, if `balances`, the surface grey on the whole. */
export function planetTones(cells: Cells, balances: boolean): { levelling: Levelling; stretch: PictureStretch } {
  const surface = surfaceCells(cells);
  const lit = countOf(surface) > 0 ? surface : cells.hasData;
  const peaks = figuresOf(cells, "peak").map((own) => Math.max(...own));
  const channels = figuresOf(cells, "level").map((levels, channel) => {
    const peak = present(peaks[channel]);
    const darkest = quantile(where(levels, cells.hasData), DARKEST_SHARE);
    const black = darkest < MAX_SKY_SHARE * peak ? darkest : 0;
    return { black, range: peak - black, mean: meanOf(where(levels, lit)) - black };
  });
  const isLit = channels.every(({ mean }) => mean > 0);
  const gains = normalised(channels.map(({ mean }) => (balances && isLit ? 1 / mean : 1)));
  const white = HEADROOM * Math.max(...channels.map(({ range }, channel) => range * present(gains[channel])), PEDESTAL);
  const sky = channels.map(({ black }) => [black]);
  return {
    levelling: { sky, columns: 1, gains, pedestal: PEDESTAL, fillsMissing: true },
    stretch: {
      sky: PEDESTAL,
      grey: 0,
      white,
      softening: white,
      midtones: MIDTONES,
      saturation: 1,
      colourLimit: 3,
      colourFloor: pixelNoise(cells),
      greenRemoval: 0,
      magentaRemoval: 0,
    },
  };
}

/** The weights of the wavelet layers, and of what they leave. */
export function sharpeningWeights(strength: number): number[] {
  return [...LAYER_BOOSTS.map((boost) => 1 + strength * boost), 1];
}
