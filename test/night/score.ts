/** Holds a stack against the truth. Every figure is unchanged by an offset or a scale of the pixel values. */

import { FWHM_PER_SIGMA } from "./camera.js";
import type { Picture } from "./fits.js";
import { Random } from "./random.js";
import { type Point, transformPoint, type Truth } from "./truth.js";

export interface Score {
  /** How many stars were measured. */
  stars: number;
  /** The median distance of a star from its true place, in pixels. */
  positionError: number;
  /** The median, in pixels. */
  fwhm: number;
  /** The signal to noise ratio of a star of 1,000 ADU under a matched filter, so smoothing does not raise it. */
  depth: number;
  /** What is left of the worst trail, in sigmas of a pixel's noise. */
  trailResidue: number;
}

export interface ScoreOptions {
  /** The light, from 0, that the others were registered to. */
  reference?: number;
  /** Whether the rows were reversed after stacking, as `mirrorx` does. */
  mirrored?: boolean;
}

const MOST_STARS = 300;
const LARGEST_UNSATURATED_PEAK = 45_000;

export function median(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

function robustSigma(values: number[]): number {
  const middle = median(values);
  return 1.4826 * median(values.map((value) => Math.abs(value - middle)));
}

/** The green or only channel. */
class Plane {
  private readonly start: number;

  constructor(
    private readonly picture: Picture,
    /** How far a star's light reaches. */
    readonly reach: number,
  ) {
    this.start = picture.channels === 3 ? picture.width * picture.height : 0;
  }

  at(x: number, y: number): number {
    return this.picture.data[this.start + Math.round(y) * this.picture.width + Math.round(x)]!;
  }

  /** The median on a ring. */
  background({ x, y }: Point): number {
    const radius = 1.5 * this.reach;
    return median(Array.from({ length: 64 }, (_, k) => this.at(x + radius * Math.cos(k), y + radius * Math.sin(k))));
  }

  /** The light above the background under a Gaussian weight: its sum, its centre and its variance along an axis. */
  weigh(centre: Point, variance: number, background: number) {
    let [sum, sumX, sumY, squares] = [0, 0, 0, 0];
    for (let y = Math.round(centre.y) - this.reach; y <= Math.round(centre.y) + this.reach; y++) {
      for (let x = Math.round(centre.x) - this.reach; x <= Math.round(centre.x) + this.reach; x++) {
        const [dx, dy] = [x - centre.x, y - centre.y];
        const light = (this.at(x, y) - background) * Math.exp(-(dx * dx + dy * dy) / (2 * variance));
        sum += light;
        sumX += light * dx;
        sumY += light * dy;
        squares += light * (dx * dx + dy * dy);
      }
    }
    return { sum, dx: sumX / sum, dy: sumY / sum, variance: squares / sum / 2 };
  }

  /** Reshapes the weight until it matches the star, where it sees half of the star's offset and variance. */
  measure(place: Point, variance: number) {
    const background = this.background(place);
    const signal = this.weigh(place, variance, background).sum;
    let centre = place;
    for (let round = 0; round < 15; round++) {
      const seen = this.weigh(centre, variance, background);
      centre = { x: centre.x + 2 * seen.dx, y: centre.y + 2 * seen.dy };
      variance = 2 * seen.variance;
    }
    const error = Math.hypot(centre.x - place.x, centre.y - place.y);
    // A star that is not there counts as far off, and not as unmeasured.
    return { signal, error: error < this.reach ? error : Infinity, fwhm: FWHM_PER_SIGMA * Math.sqrt(variance) };
  }
}

export function scoreStack(stack: Picture, truth: Truth, { reference = 0, mirrored }: ScoreOptions = {}): Score {
  const { width, height, fwhm } = truth.options;
  const variance = (fwhm / FWHM_PER_SIGMA) ** 2;
  const plane = new Plane(stack, Math.ceil(2 * fwhm));
  const inStack = (point: Point): Point => {
    const { x, y } = transformPoint(truth.frames[reference]!.transform, point);
    return { x, y: mirrored ? height - 1 - y : y };
  };
  const margin = 3 * plane.reach;
  const isCovered = (point: Point) =>
    truth.frames.every((frame) => {
      const { x, y } = transformPoint(frame.transform, point);
      return x > margin && x < width - margin && y > margin && y < height - margin;
    });
  const isClear = (point: Point) =>
    isCovered(point) &&
    truth.stars.every(
      (star) => star === point || Math.max(Math.abs(star.x - point.x), Math.abs(star.y - point.y)) > 2 * plane.reach,
    );

  const stars = [];
  for (const star of truth.stars) {
    if (stars.length === MOST_STARS) break;
    if (star.flux / (2 * Math.PI * variance) > LARGEST_UNSATURATED_PEAK || !isClear(star)) continue;
    stars.push({ flux: star.flux, ...plane.measure(inStack(star), variance) });
  }
  // In the fainter half, photon noise would hide the errors of registration.
  const bright = stars.slice(0, Math.ceil(stars.length / 2));

  const random = new Random(7);
  const anywhere = () => ({ x: random.between(0, width), y: random.between(0, height) });
  const sky = Array.from({ length: 6000 }, anywhere).filter(isClear).map(inStack);
  const backgrounds = sky.map((point) => plane.background(point));
  const pixelNoise = robustSigma(sky.map(({ x, y }, index) => plane.at(x, y) - backgrounds[index]!));
  const starNoise = robustSigma(sky.map((point, index) => plane.weigh(point, variance, backgrounds[index]!).sum));

  const residues = truth.trails.map(({ from, to }) => {
    const along = Array.from({ length: 1000 }, (_, k) => ({
      x: from.x + ((to.x - from.x) * k) / 1000,
      y: from.y + ((to.y - from.y) * k) / 1000,
    }));
    const points = along.filter(isClear).map(inStack);
    return Math.abs(median(points.map((point) => plane.at(point.x, point.y) - plane.background(point)))) / pixelNoise;
  });

  return {
    stars: bright.length,
    positionError: median(bright.map((star) => star.error)),
    fwhm: median(bright.map((star) => star.fwhm)),
    depth: (1000 * median(bright.map((star) => star.signal / star.flux))) / starNoise,
    trailResidue: Math.max(0, ...residues),
  };
}
