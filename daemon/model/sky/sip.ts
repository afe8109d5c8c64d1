// Distortion as polynomials, by the SIP convention (Shupe et al. 2005).
import type { Point } from "./coordinates.js";

/** `polynomial[p][q]` multiplies uᵖ·vᵠ. Row p has `order + 1 - p` entries. */
export type Polynomial = number[][];

/** With (u, v) a pixel less the reference pixel, the pixel without distortion is (u + a(u, v), v + b(u, v)). */
export interface Sip {
  a: Polynomial;
  b: Polynomial;
  /** The inverse, in the same form. It is only a fit, and some headers have none. */
  ap?: Polynomial;
  bp?: Polynomial;
}

/** A real lens converges in a few rounds. One that needs more than this is diverging. */
const MAX_INVERSION_ROUNDS = 50;
/** In pixels, and far below what any star can be measured to. */
const INVERSION_TOLERANCE = 1e-8;

/** A polynomial of this order, with the coefficients that the function gives. */
export function polynomialOf(order: number, coefficient: (p: number, q: number) => number): Polynomial {
  return Array.from({ length: order + 1 }, (_, p) =>
    Array.from({ length: order + 1 - p }, (_, q) => coefficient(p, q)),
  );
}

/** The value of a polynomial at a point, by Horner's rule. */
export function evaluate(polynomial: Polynomial, [u, v]: Point): number {
  return polynomial.reduceRight((sum, row) => sum * u + row.reduceRight((part, term) => part * v + term, 0), 0);
}

/** Where a pixel would be without distortion. Both count from the reference pixel. */
export function undistort({ a, b }: Sip, point: Point): Point {
  return [point[0] + evaluate(a, point), point[1] + evaluate(b, point)];
}

/** Inverts `undistort` by iteration. Far outside the image the polynomials run wild, and there is no answer. */
export function distort(sip: Sip, [u, v]: Point): Point | undefined {
  let guess: Point = [u, v];
  for (let round = 0; round < MAX_INVERSION_ROUNDS; round++) {
    const [x, y] = undistort(sip, guess);
    guess = [guess[0] + u - x, guess[1] + v - y];
    if (Math.hypot(u - x, v - y) < INVERSION_TOLERANCE) return guess;
  }
  return undefined;
}

/** A 2 × 2 matrix, by rows. */
export type Linear = [number, number, number, number];

/** The product of a matrix and a vector. */
export function times([a, b, c, d]: Linear, [x, y]: Point): Point {
  return [a * x + b * y, c * x + d * y];
}

/** The inverse matrix. Its cells are not finite if there is none. */
export function inverse([a, b, c, d]: Linear): Linear {
  const determinant = a * d - b * c;
  return [d / determinant, -b / determinant, -c / determinant, a / determinant];
}

/** The polynomial of (u, v) that has the values of `polynomial` at `linear`·(u, v). */
function substituted(polynomial: Polynomial, [a, b, c, d]: Linear): Polynomial {
  const result = polynomialOf(polynomial.length - 1, () => 0);
  const multiplied = (terms: number[], ofU: number, ofV: number): number[] =>
    [...terms, 0].map((term, power) => term * ofV + (terms[power - 1] ?? 0) * ofU);
  for (const [p, row] of polynomial.entries()) {
    for (const [q, coefficient] of row.entries()) {
      // By their power of u; all are of degree p + q.
      let terms = [coefficient];
      for (let factor = 0; factor < p + q; factor++)
        terms = factor < p ? multiplied(terms, a, b) : multiplied(terms, c, d);
      for (const [power, term] of terms.entries()) {
        const target = result[power] ?? [];
        target[p + q - power] = (target[p + q - power] ?? 0) + term;
      }
    }
  }
  return result;
}

/** The same distortion, in an image whose pixels `linear` has moved. */
export function transformSip(sip: Sip, linear: Linear): Sip {
  const moved = (first: Polynomial, second: Polynomial): [Polynomial, Polynomial] => {
    const x = substituted(first, inverse(linear));
    const y = substituted(second, inverse(linear));
    const row = (index: 0 | 1): Polynomial =>
      polynomialOf(Math.max(x.length, y.length) - 1, (p, q) => times(linear, [x[p]?.[q] ?? 0, y[p]?.[q] ?? 0])[index]);
    return [row(0), row(1)];
  };
  const [a, b] = moved(sip.a, sip.b);
  const [ap, bp] = sip.ap && sip.bp ? moved(sip.ap, sip.bp) : [];
  return { a, b, ap, bp };
}
