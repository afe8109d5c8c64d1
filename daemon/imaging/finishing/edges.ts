// Finds a stack's thin edges from its pixels alone, so that it may come from any program.
import { present } from "../../base/errors.js";
import { quantile } from "../../base/numbers.js";
import type { Box } from "../../model/framing.js";
import { largestFigure, meanFigure, pixelNoise, type Cells } from "./cells.js";
import { countOf, isOnBorder, neighboursOf, regionsOf, robustSpread, where, type Grid } from "./grid.js";

/** A cell is cut by an edge if more than this share of its pixels is missing, or far too dark. */
const MAX_FAULTY_SHARE = 0.02;
/** A cell this many times as noisy as the usual one has under half of the frames. The first limit that fits applies. */
const NOISE_LIMITS = [1.45, 1.8, 2.5];
/** Where the level changes by this many sigmas from cell to cell, what seems noise is a nebula's texture. */
const TEXTURE_SIGMAS = 1.5;
/** Noise may cost this share of the area that has data. A larger noisy part is a mosaic's panel, not an edge. */
const MAX_LOSS_TO_NOISE = 0.3;
/** If no rectangle holds this share of the data, as in a mosaic of an odd shape, the picture keeps its holes. */
const MIN_KEPT_SHARE = 0.4;
/** A band of another level is looked for within this share of each side. */
const MAX_BAND_SHARE = 0.12;
/** A band begins with a step of this many sigmas of a pixel, which is also this many times the steps further in. */
const BAND_STEP_SIGMAS = 0.7;
const BAND_STEP_RATIO = 5;
const COMPARED_STEPS = 5;

function areaOf({ width, height }: Box): number {
  return width * height;
}

/** The largest rectangle of cells for which `mask` holds. */
function largestRectangle(mask: boolean[], { columns, rows }: Grid): Box {
  let best: Box = { x: 0, y: 0, width: 0, height: 0 };
  let heights = Array<number>(columns).fill(0);
  for (let row = 0; row < rows; row++) {
    heights = heights.map((above, column) => (mask[row * columns + column] ? above + 1 : 0));
    for (let x = 0; x < columns; x++) {
      let height = rows;
      for (let width = 1; x + width <= columns && height > 0; width++) {
        height = Math.min(height, heights[x + width - 1] ?? 0);
        if (width * height > areaOf(best)) best = { x, y: row + 1 - height, width, height };
      }
    }
  }
  return best;
}

/** Which cells are left when the faulty ones that connect to the border are taken away. */
function insideOf(isFaulty: boolean[], grid: Grid): boolean[] {
  const outer = regionsOf(isFaulty, grid).filter((region) => region.some((cell) => isOnBorder(cell, grid)));
  const outside = new Set(outer.flat());
  return isFaulty.map((_, cell) => !outside.has(cell));
}

/** How many of the outermost lines of cells lie beyond a step in level. `lines` go from the border inwards. */
function bandDepth(lines: number[][], cells: Cells, levels: number[], noise: number): number {
  const reach = Math.min(Math.ceil(MAX_BAND_SHARE * lines.length), lines.length - COMPARED_STEPS - 1);
  const steps = lines.slice(1, reach + COMPARED_STEPS + 1).map((inner, index) => {
    const pairs = present(lines[index]).map((outer, place) => [outer, present(inner[place])] as const);
    const usable = pairs.filter((pair) => pair.every((cell) => cells.hasData[cell]));
    const differences = usable.map(([outer, next]) => present(levels[outer]) - present(levels[next]));
    // A band's step is the same all along it, and a nebula's is not.
    const { median, sigma } = robustSpread(differences);
    return Math.abs(median) > sigma ? Math.abs(median) : 0;
  });
  const isBand = (step: number, index: number): boolean =>
    index < reach &&
    step > BAND_STEP_SIGMAS * noise &&
    step > BAND_STEP_RATIO * quantile(steps.slice(index + 1, index + 1 + COMPARED_STEPS), 0.5);
  return steps.findLastIndex(isBand) + 1;
}

/** The cells of bands along the sides, as overscan leaves them, or a stack that counts missing pixels as black. */
function bandCells(cells: Cells): Set<number> {
  const { columns, rows } = cells;
  const levels = meanFigure(cells, "level");
  const noise = pixelNoise(cells);
  const byRow = [...Array(rows).keys()].map((row) => [...Array(columns).keys()].map((x) => row * columns + x));
  const byColumn = [...Array(columns).keys()].map((column) => byRow.map((row) => present(row[column])));
  const sides = [byRow, byRow.toReversed(), byColumn, byColumn.toReversed()];
  return new Set(sides.flatMap((lines) => lines.slice(0, bandDepth(lines, cells, levels, noise)).flat()));
}

/** Each cell's noise as a multiple of what its level would explain, without the single cells that stars make noisy. */
function excessNoise(cells: Cells): number[] {
  const usual = pixelNoise(cells);
  const levels = meanFigure(cells, "level");
  const sky = quantile(where(levels, cells.hasData), 0.5);
  const ratios = meanFigure(cells, "noise").map((noise, cell) => {
    const photons = sky > 0 ? Math.max(present(levels[cell]) / sky, 1) : 1;
    return usual > 0 ? noise / (usual * Math.sqrt(photons)) : 1;
  });
  return ratios.map((ratio, cell) => {
    const neighbours = neighboursOf(cell, cells);
    const around = neighbours.map((neighbour) => present(ratios[neighbour]));
    const slopes = neighbours.map((neighbour) => Math.abs(present(levels[neighbour]) - present(levels[cell])));
    return quantile(slopes, 0.5) > TEXTURE_SIGMAS * ratio * usual ? 1 : quantile([ratio, ...around], 0.5);
  });
}

/** The smallest box of cells that holds all data. */
export function boxWithData(cells: Cells): Box {
  const places = [...cells.hasData.keys()].filter((cell) => cells.hasData[cell]);
  const xs = places.map((cell) => cell % cells.columns);
  const ys = places.map((cell) => Math.floor(cell / cells.columns));
  const x = Math.min(...xs);
  const y = Math.min(...ys);
  return { x, y, width: Math.max(...xs) + 1 - x, height: Math.max(...ys) + 1 - y };
}

/** The box to keep, in cells. The frame must have some data. */
export function boxWithoutEdges(cells: Cells): Box {
  const dark = largestFigure(cells, "dark");
  const bands = bandCells(cells);
  const missing = largestFigure(cells, "missing");
  // Noise that was clipped at 0 reads as missing all over the frame.
  const maxFaulty = MAX_FAULTY_SHARE + 2 * quantile(where(missing, cells.hasData), 0.5);
  const isCut = missing.map((share, cell) => share + present(dark[cell]) > maxFaulty || bands.has(cell));
  const whole = largestRectangle(insideOf(isCut, cells), cells);
  if (areaOf(whole) < MIN_KEPT_SHARE * countOf(cells.hasData)) return boxWithData(cells);

  const noise = excessNoise(cells);
  for (const limit of NOISE_LIMITS) {
    const isThin = isCut.map((cut, cell) => cut || present(noise[cell]) > limit);
    const quiet = largestRectangle(insideOf(isThin, cells), cells);
    if (areaOf(quiet) >= (1 - MAX_LOSS_TO_NOISE) * areaOf(whole)) return quiet;
  }
  return whole;
}
