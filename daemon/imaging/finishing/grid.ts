// Arithmetic on a value for each cell of a coarse grid, row by row.
import { present } from "../../base/errors.js";
import { MAD_TO_SIGMA, quantile } from "../../base/numbers.js";

export interface Grid {
  columns: number;
  rows: number;
}

/** The median, and the sigma that the median absolute deviation stands for. */
export function robustSpread(values: number[]): { median: number; sigma: number } {
  const median = quantile(values, 0.5);
  const deviations = values.map((value) => Math.abs(value - median));
  return { median, sigma: MAD_TO_SIGMA * quantile(deviations, 0.5) };
}

/** The values of the cells for which `mask` holds. */
export function where(values: number[], mask: boolean[]): number[] {
  return values.filter((_, cell) => mask[cell]);
}

export function countOf(mask: boolean[]): number {
  return mask.filter(Boolean).length;
}

/** `values` plus `factor` times `others`. */
export function plus(values: number[], others: number[], factor = 1): number[] {
  return values.map((value, cell) => value + factor * (others[cell] ?? 0));
}

export function minus(values: number[], others: number[]): number[] {
  return plus(values, others, -1);
}

/** The mean of the channels in each cell. */
export function meanOfChannels(channels: number[][]): number[] {
  return channels.reduce((sum, channel) => plus(sum, channel)).map((sum) => sum / channels.length);
}

export function isOnBorder(cell: number, { columns, rows }: Grid): boolean {
  const column = cell % columns;
  return column === 0 || column === columns - 1 || cell < columns || cell >= columns * (rows - 1);
}

/** The cells that share a side with this one. */
export function neighboursOf(cell: number, { columns, rows }: Grid): number[] {
  const neighbours: number[] = [];
  if (cell % columns > 0) neighbours.push(cell - 1);
  if (cell % columns < columns - 1) neighbours.push(cell + 1);
  if (cell >= columns) neighbours.push(cell - columns);
  if (cell < columns * (rows - 1)) neighbours.push(cell + columns);
  return neighbours;
}

/** The connected groups of the cells for which `mask` holds. */
export function regionsOf(mask: boolean[], grid: Grid): number[][] {
  const isOpen = [...mask];
  const regions: number[][] = [];
  for (let first = isOpen.indexOf(true); first >= 0; first = isOpen.indexOf(true, first)) {
    const region = [first];
    isOpen[first] = false;
    for (const cell of region) {
      const reached = neighboursOf(cell, grid).filter((neighbour) => isOpen[neighbour]);
      for (const neighbour of reached) isOpen[neighbour] = false;
      region.push(...reached);
    }
    regions.push(region);
  }
  return regions;
}

/** The second darkest of each cell and its neighbours, in which stars are gone and extended things remain. */
export function withoutStars(values: number[], grid: Grid): number[] {
  return values.map((value, cell) => {
    const around = [value, ...neighboursOf(cell, grid).map((neighbour) => present(values[neighbour]))];
    return around.sort((a, b) => a - b)[1] ?? value;
  });
}

/** Blurs along the rows, and gives the result column by column. */
function blurredAndTransposed(values: ArrayLike<number>, { columns, rows }: Grid, taps: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  const reach = taps.length >> 1;
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const last = Math.min(columns - 1, column + reach);
      let sum = 0;
      for (let other = Math.max(0, column - reach); other <= last; other++)
        sum += (taps[other - column + reach] ?? 0) * (values[row * columns + other] ?? 0);
      result[column * rows + row] = sum;
    }
  }
  return result;
}

/** A Gaussian blur whose `sigma` is in cells. All beyond the grid counts as 0. */
export function blurred(values: number[], grid: Grid, sigma: number): number[] {
  const reach = Math.ceil(3 * sigma);
  const tap = (index: number): number => Math.exp(-0.5 * ((index - reach) / sigma) ** 2);
  const taps = Float64Array.from(
    { length: 2 * reach + 1 },
    (_, index) => tap(index) / (sigma * Math.sqrt(2 * Math.PI)),
  );
  const across = blurredAndTransposed(values, grid, taps);
  return [...blurredAndTransposed(across, { columns: grid.rows, rows: grid.columns }, taps)];
}
