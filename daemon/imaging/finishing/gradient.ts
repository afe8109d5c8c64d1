// Models the sky under a frame's objects. Brightness decides what is sky, and each channel is fitted to those cells.
import { present } from "../../base/errors.js";
import { quantile } from "../../base/numbers.js";
import { figuresOf, meanFigure, pixelNoise, type Cells } from "./cells.js";
import {
  blurred,
  countOf,
  isOnBorder,
  meanOfChannels,
  minus,
  plus,
  regionsOf,
  robustSpread,
  where,
  type Grid,
} from "./grid.js";
import type { GradientModel } from "./options.js";
import { polynomialThrough, refined } from "./surfaces.js";

const REJECTION_ROUNDS = 5;
/** A cell is an object this many of the sky cells' sigmas above the surface, and a shadow this many below it. */
const OBJECT_SIGMAS = 2.2;
const SHADOW_SIGMAS = 8;
/** A cell within this share of a pixel's noise of the surface is sky, however smooth the rest is. */
const INVISIBLE_NOISE_SHARE = 0.03;
/** An object's halo reaches to where a blur of this width, as a share of the longer side, leaves this much of it. */
const HALO = { width: 0.04, share: 0.17 };
/** The widths of the local corrections to the sky's brightness and colour, as shares of the longer side. */
const BRIGHTNESS_WIDTHS = [0.12, 0.06, 0.06];
const COLOUR_WIDTHS = [0.1, 0.04, 0.02];
/** Detail is what a blur of this many cells takes away. */
const DETAIL_CELLS = 2;
/** A glow's detail is under this share of its height, or within this many times the sky's own. */
const GLOW_DETAIL_SHARE = 0.03;
const GLOW_DETAIL_RATIO = 1.6;
/** A glow covers at least this share of the frame. A smaller region is a star's. */
const MIN_GLOW_SHARE = 0.005;
/** With less sky than this share of the field, a curved surface would follow the object. */
const MIN_SKY_SHARE = 0.25;
/** The sky is mottled with nebulosity if a flexible surface leaves this many times the scatter between neighbours. */
const MOTTLED_RATIO = 1.6;
/** Under nebulosity, a quadric is taken for vignetting if it leaves less than this share of what a plane leaves. */
const VIGNETTING_SHARE = 0.5;
/** In a field full of nebulosity, the sky is where this share of the cells is darker. */
const DARKEST_SHARE = 0.02;

/** The sky of a frame. */
export interface Sky {
  /** By channel and cell. */
  levels: number[][];
  model: Exclude<GradientModel, "auto">;
  /** The share of the cells with data that were taken for sky. */
  share: number;
}

/** A frame's brightness, and what is needed to judge it. */
interface Field {
  grid: Grid;
  brightness: number[];
  hasData: boolean[];
  /** No sigma is taken to be less. */
  minSigma: number;
}

function inCells(shares: number[], { columns, rows }: Grid): number[] {
  return shares.map((share) => Math.max(share * Math.max(columns, rows), 1));
}

/** The cells that agree with a surface about as well as those of `sky` do. */
function agreeing({ brightness, hasData, minSigma }: Field, surface: number[], sky: boolean[]): boolean[] {
  const residuals = minus(brightness, surface);
  const { median, sigma } = robustSpread(where(residuals, sky));
  const sigmas = residuals.map((residual) => (residual - median) / Math.max(sigma, minSigma));
  return sigmas.map((value, cell) => present(hasData[cell]) && value <= OBJECT_SIGMAS && value >= -SHADOW_SIGMAS);
}

/** Fits a polynomial and rejects objects in turn, starting from the cells of `start`. */
function skyOfPolynomial(field: Field, start: boolean[], degree: number): boolean[] {
  let sky = start;
  for (let round = 0; round < REJECTION_ROUNDS; round++)
    sky = agreeing(field, polynomialThrough(field.brightness, sky, field.grid, degree), sky);
  return sky;
}

/** The darker half of the field, once its tilt is taken off. */
function darkerHalf({ brightness, hasData, grid }: Field): boolean[] {
  const residuals = minus(brightness, polynomialThrough(brightness, hasData, grid, 1));
  const median = quantile(where(residuals, hasData), 0.5);
  return residuals.map((residual, cell) => present(hasData[cell]) && residual <= median);
}

/** The regions that rise smoothly to the frame's edge, as amplifier glow and stray light do, and nebulae do not. */
function glows({ brightness, hasData, grid }: Field, sky: boolean[]): number[][] {
  const excess = minus(brightness, polynomialThrough(brightness, sky, grid, 2));
  const smooth = refined(
    brightness.map(() => 0),
    excess,
    hasData,
    grid,
    [DETAIL_CELLS, DETAIL_CELLS],
  );
  const detail = minus(excess, smooth).map(Math.abs);
  const skyDetail = quantile(where(detail, sky), 0.5);
  const isBright = sky.map((isSky, cell) => !isSky && present(hasData[cell]) && present(smooth[cell]) > 0);
  return regionsOf(isBright, grid).filter((region) => {
    const peak = region.reduce((best, cell) => (present(smooth[cell]) > present(smooth[best]) ? cell : best));
    const ownDetail = quantile(
      region.map((cell) => present(detail[cell])),
      0.5,
    );
    const isSmooth = ownDetail < Math.max(GLOW_DETAIL_SHARE * present(smooth[peak]), GLOW_DETAIL_RATIO * skyDetail);
    return region.length >= MIN_GLOW_SHARE * sky.length && isOnBorder(peak, grid) && isSmooth;
  });
}

/** Takes the surroundings of large objects from the sky too, as their halos go on below the noise. */
function withoutHalos({ hasData, grid }: Field, sky: boolean[]): boolean[] {
  const isObject = sky.map((isSky, cell) => !isSky && present(hasData[cell]));
  const large = new Set(
    regionsOf(isObject, grid).flatMap((region) => (region.length >= MIN_GLOW_SHARE * sky.length ? region : [])),
  );
  const near = blurred(
    sky.map((_, cell) => Number(large.has(cell))),
    grid,
    present(inCells([HALO.width], grid)[0]),
  );
  return sky.map((isSky, cell) => isSky && present(near[cell]) < HALO.share);
}

function flexibleThrough(values: number[], sky: boolean[], grid: Grid, widths: number[]): number[] {
  return refined(polynomialThrough(values, sky, grid, 2), values, sky, grid, inCells(widths, grid));
}

/** The sky's cells for a flexible surface: with the glows, and without the objects that only such a surface shows. */
function flexibleSky(field: Field, stiffSky: boolean[]): boolean[] {
  const { brightness, grid } = field;
  const glowing = new Set(glows(field, stiffSky).flat());
  const wide = withoutHalos(
    field,
    stiffSky.map((isSky, cell) => isSky || glowing.has(cell)),
  );
  const agrees = agreeing(field, flexibleThrough(brightness, wide, grid, BRIGHTNESS_WIDTHS), wide);
  return wide.map((isSky, cell) => isSky && (present(agrees[cell]) || glowing.has(cell)));
}

/** Whether what passes for sky has structure that no gradient has. */
function isMottled({ brightness, grid, minSigma }: Field, sky: boolean[]): boolean {
  const residuals = minus(brightness, flexibleThrough(brightness, sky, grid, BRIGHTNESS_WIDTHS));
  const steps = residuals.flatMap((residual, cell) =>
    sky[cell] && sky[cell + 1] ? (residual - present(residuals[cell + 1])) / Math.SQRT2 : [],
  );
  return robustSpread(where(residuals, sky)).sigma > MOTTLED_RATIO * Math.max(robustSpread(steps).sigma, minSigma);
}

/** How far the whole field lies from a polynomial through its sky, as a robust sigma. */
function scatterAbout({ brightness, hasData, grid }: Field, sky: boolean[], degree: number): number {
  return robustSpread(where(minus(brightness, polynomialThrough(brightness, sky, grid, degree)), hasData)).sigma;
}

/** Chooses the model, unless it is given, and the cells that it goes through. */
function chooseSky(field: Field, wanted: GradientModel): { model: Sky["model"]; sky: boolean[] } {
  const start = darkerHalf(field);
  if (wanted === "flat") return { model: wanted, sky: skyOfPolynomial(field, field.hasData, 0) };
  const planeSky = skyOfPolynomial(field, start, 1);
  if (wanted === "plane") return { model: wanted, sky: planeSky };
  const quadricSky = skyOfPolynomial(field, planeSky, 2);
  if (wanted === "quadric") return { model: wanted, sky: quadricSky };
  const sky = flexibleSky(field, quadricSky);
  const isAmple = countOf(sky) >= MIN_SKY_SHARE * countOf(field.hasData);
  if (wanted === "flexible") return { model: wanted, sky: countOf(sky) > 0 ? sky : quadricSky };
  if (isAmple && !isMottled(field, sky)) return { model: "flexible", sky };
  const isVignetted = scatterAbout(field, quadricSky, 2) < VIGNETTING_SHARE * scatterAbout(field, planeSky, 1);
  return isVignetted ? { model: "quadric", sky: quadricSky } : { model: "plane", sky: planeSky };
}

/** Each channel's sky, in which colour may change over shorter distances than brightness. */
function flexibleLevels(channels: number[][], sky: boolean[], grid: Grid): number[][] {
  const brightness = meanOfChannels(channels);
  const surface = flexibleThrough(brightness, sky, grid, BRIGHTNESS_WIDTHS);
  if (channels.length === 1) return [surface];
  return channels.map((own) => plus(surface, flexibleThrough(minus(own, brightness), sky, grid, COLOUR_WIDTHS)));
}

/** A polynomial for each channel, lowered to the darkest parts by as much as they are darker than noise explains. */
function stiffLevels(channels: number[][], sky: boolean[], grid: Grid, degree: number): number[][] {
  return channels.map((own) => {
    const surface = polynomialThrough(own, sky, grid, degree);
    const smooth = refined(
      own.map(() => 0),
      minus(own, surface),
      sky,
      grid,
      [DETAIL_CELLS],
    );
    const darkest = quantile(where(smooth, sky), DARKEST_SHARE);
    return surface.map((level) => level + darkest);
  });
}

/** The sky under a frame that has some data. */
export function fitSky(cells: Cells, wanted: GradientModel = "auto"): Sky {
  const grid = { columns: cells.columns, rows: cells.rows };
  const { hasData } = cells;
  const minSigma = Math.max(INVISIBLE_NOISE_SHARE * pixelNoise(cells), Number.EPSILON);
  const { model, sky } = chooseSky({ grid, brightness: meanFigure(cells, "level"), hasData, minSigma }, wanted);
  const channels = figuresOf(cells, "level");
  const levels =
    model === "flexible"
      ? flexibleLevels(channels, sky, grid)
      : stiffLevels(channels, sky, grid, { flat: 0, plane: 1, quadric: 2 }[model]);
  return { levels, model, share: countOf(sky) / countOf(hasData) };
}
