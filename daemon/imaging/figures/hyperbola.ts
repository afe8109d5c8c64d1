// Fits HFR against a focuser's position. The curve is a hyperbola, so its square is a parabola and the fit is linear.
import { present } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { invert, type Matrix } from "../../model/matrix.js";

export interface FocusPoint {
  position: number;
  hfr: number;
}

/** Three parameters, and one more position to check them. */
export const FEWEST_POSITIONS = 4;
/** A point is an outlier beyond this many standard deviations of the others. */
const OUTLIER_SIGMAS = 4;
/** Seeing moves any frame's HFR by this share, so a point that is off by less is no outlier. */
const USUAL_DEVIATION = 0.06;
/** No HFR is known better than this share, however well a few points happen to fit. */
const LEAST_SCATTER = 0.003;
/** The first guesses go through three of at most this many points. */
const MOST_GUESS_POINTS = 24;

type Vector = [number, number, number];

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function times([a, b, c, d, e, f, g, h, i]: Matrix, vector: Vector): Vector {
  return [dot([a, b, c], vector), dot([d, e, f], vector), dot([g, h, i], vector)];
}

/** `invert` is for projections, and gives the inverse only up to a factor. */
function inverse(matrix: Matrix): Matrix {
  const scaled = invert(matrix);
  const factor = dot([matrix[0], matrix[1], matrix[2]], [scaled[0], scaled[3], scaled[6]]);
  return scaled.map((cell) => cell / factor) as Matrix;
}

function distinctPositions(points: FocusPoint[]): number {
  return new Set(points.map(({ position }) => position)).size;
}

/** The least-squares fit to points at three or more positions, each of whose HFRs is off by the same share. */
export class Hyperbola {
  readonly lowest: number;
  readonly highest: number;
  /** Of HFR², in powers of a position that goes from -1 to 1 over the points. */
  private readonly coefficients: Vector;
  /** Their covariance, for a scatter of 1. */
  private readonly covariance: Matrix;

  constructor(readonly points: FocusPoint[]) {
    const positions = points.map(({ position }) => position);
    this.lowest = Math.min(...positions);
    this.highest = Math.max(...positions);
    const rows = points.map((point) => this.weightedPowers(point));
    const cell = (index: number): number =>
      sumOf(rows.map((row) => present(row[Math.floor(index / 3)]) * present(row[index % 3])));
    this.covariance = inverse(Array.from({ length: 9 }, (_, index) => cell(index)) as Matrix);
    // Weighted like its powers, every point's HFR² is one half.
    const right = [0, 1, 2].map((power) => sumOf(rows.map((row) => present(row[power]) / 2)));
    this.coefficients = times(this.covariance, right as Vector);
  }

  /** 0 where the fit has no real value. */
  at(position: number): number {
    return Math.sqrt(Math.max(dot(this.coefficients, this.powers(position)), 0));
  }

  /** How far a point is from the curve, as a share. */
  deviation({ position, hfr }: FocusPoint): number {
    return Math.abs(this.at(position) / hfr - 1);
  }

  /** The standard deviation of its points' HFRs about it, as a share. */
  get scatter(): number {
    const squares = sumOf(this.points.map((point) => this.deviation(point) ** 2));
    return Math.max(Math.sqrt(squares / Math.max(this.points.length - 3, 1)), LEAST_SCATTER);
  }

  /** A further point's deviation, less what the fit's own uncertainty at that position explains. */
  surprise(point: FocusPoint): number {
    return this.deviation(point) / Math.sqrt(1 + this.variance(this.weightedPowers(point)));
  }

  /** The position of least HFR and its standard error. Nothing, if the curve does not clearly bend upwards. */
  get minimum(): { position: number; uncertainty: number } | undefined {
    const [, slope, curvature] = this.coefficients;
    if (!(curvature > 2 * this.scatter * Math.sqrt(this.variance([0, 0, 1])))) return undefined;
    const vertex = -slope / (2 * curvature);
    const error = this.scatter * Math.sqrt(this.variance([0, 1 / (2 * curvature), vertex / curvature]));
    const half = (this.highest - this.lowest) / 2;
    return { position: this.lowest + half * (vertex + 1), uncertainty: half * error };
  }

  private variance(gradient: Vector): number {
    return dot(gradient, times(this.covariance, gradient));
  }

  private powers(position: number): Vector {
    const scaled = (2 * (position - this.lowest)) / (this.highest - this.lowest) - 1;
    return [1, scaled, scaled * scaled];
  }

  /** An HFR that is off by a share moves its square by twice that share. */
  private weightedPowers({ position, hfr }: FocusPoint): Vector {
    return this.powers(position).map((power) => power / (2 * hfr * hfr)) as Vector;
  }
}

function* triples<T>(items: T[]): Generator<T[]> {
  for (const [third, c] of items.entries())
    for (const [second, b] of items.slice(0, third).entries()) for (const a of items.slice(0, second)) yield [a, b, c];
}

/** The majority of the points that one curve fits best: least trimmed squares (Rousseeuw 1984). */
function bestMajority(points: FocusPoint[]): FocusPoint[] {
  const size = Math.floor((points.length + 4) / 2);
  const step = Math.ceil(points.length / MOST_GUESS_POINTS);
  const inOrder = points.toSorted((a, b) => a.position - b.position);
  let best = { points, scatter: Infinity };
  for (const triple of triples(inOrder.filter((_, index) => index % step === 0))) {
    if (distinctPositions(triple) < 3) continue;
    const guess = new Hyperbola(triple);
    const nearest = points.toSorted((a, b) => guess.deviation(a) - guess.deviation(b)).slice(0, size);
    if (distinctPositions(nearest) < FEWEST_POSITIONS) continue;
    const { scatter } = new Hyperbola(nearest);
    if (scatter < best.scatter) best = { points: nearest, scatter };
  }
  return best.points;
}

/** The curve through all points but the outliers. Nothing, if they are at too few positions. */
export function fitHyperbola(points: FocusPoint[]): Hyperbola | undefined {
  if (distinctPositions(points) < FEWEST_POSITIONS) return undefined;
  let fit = new Hyperbola(bestMajority(points));
  for (;;) {
    const curve = fit;
    const others = points.filter((point) => !curve.points.includes(point));
    const [next] = others.sort((a, b) => curve.surprise(a) - curve.surprise(b));
    if (!next || curve.surprise(next) > Math.max(OUTLIER_SIGMAS * curve.scatter, USUAL_DEVIATION)) return curve;
    fit = new Hyperbola([...curve.points, next]);
  }
}
