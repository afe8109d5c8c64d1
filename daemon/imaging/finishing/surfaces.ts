// Smooth surfaces through some of a grid's cells. Each gives its height in every cell.
import { blurred, minus, plus, type Grid } from "./grid.js";

/** A term that the chosen cells hardly constrain is left out. This is its least mean square over them. */
const MIN_TERM_POWER = 1e-4;
/** Where chosen cells make up less than about this share of the surroundings, a local correction fades out. */
const MIN_SUPPORT = 0.02;

function dot(a: number[], b: number[], mask: boolean[]): number {
  let sum = 0;
  for (let cell = 0; cell < a.length; cell++) if (mask[cell]) sum += (a[cell] ?? 0) * (b[cell] ?? 0);
  return sum;
}

/** The terms of a polynomial in each cell, with x and y from -1 to 1. */
function monomials({ columns, rows }: Grid, degree: number): number[][] {
  const cells = [...Array(columns * rows).keys()];
  const ones = cells.map(() => 1);
  const xs = cells.map((cell) => (2 * (cell % columns) + 1) / columns - 1);
  const ys = cells.map((cell) => (2 * Math.floor(cell / columns) + 1) / rows - 1);
  const product = (a: number[], b: number[]): number[] => a.map((value, cell) => value * (b[cell] ?? 0));
  if (degree === 0) return [ones];
  return degree === 1 ? [ones, xs, ys] : [ones, xs, ys, product(xs, xs), product(xs, ys), product(ys, ys)];
}

/** The least-squares polynomial of a degree up to 2, by Gram-Schmidt orthogonalisation of its terms. */
export function polynomialThrough(values: number[], mask: boolean[], grid: Grid, degree: number): number[] {
  const minPower = MIN_TERM_POWER * mask.filter(Boolean).length;
  const basis: { term: number[]; power: number }[] = [];
  for (let term of monomials(grid, degree)) {
    for (const earlier of basis) term = plus(term, earlier.term, -dot(term, earlier.term, mask) / earlier.power);
    const power = dot(term, term, mask);
    if (power > minPower) basis.push({ term, power });
  }
  const zero = values.map(() => 0);
  return basis.reduce((sum, { term, power }) => plus(sum, term, dot(values, term, mask) / power), zero);
}

/**
 * Adds to `surface` the local mean of what it leaves, once for each of `sigmas`, which are in cells. Across a gap in
 * the mask only the wider ones act, so the surface stays stiff under an object.
 */
export function refined(surface: number[], values: number[], mask: boolean[], grid: Grid, sigmas: number[]): number[] {
  const weights = mask.map(Number);
  return sigmas.reduce((current, sigma) => {
    const residuals = minus(values, current).map((residual, cell) => (mask[cell] ? residual : 0));
    const support = blurred(weights, grid, sigma);
    const means = blurred(residuals, grid, sigma).map((sum, cell) => sum / ((support[cell] ?? 0) + MIN_SUPPORT));
    return plus(current, means);
  }, surface);
}
