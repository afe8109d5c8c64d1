// A frame's figures on a coarse grid, from which all but the noise reduction is decided.
import type { PictureCell } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { quantile } from "../../base/numbers.js";
import type { Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Task } from "../../runtime/task.js";
import { countOf, meanOfChannels, where, type Grid } from "./grid.js";

const CELLS_ALONG_LONGER_SIDE = 72;
/** In pixels. The level of a smaller cell would be mostly noise, or one star. */
const MIN_CELL_SIDE = 10;
/** A cell that lacks a larger share of its pixels tells nothing of the sky. */
const MAX_MISSING = 0.5;
/** Above this share of full scale, the brightest pixel is taken to be clipped. */
const LIKELY_CLIPPED = 0.5;
/** A lower ceiling, as 12 or 14 bits have, shows in this many cells that peak within `SAME_PEAK` of it. */
const MIN_CLIPPED_CELLS = 4;
const SAME_PEAK = 0.96;

export interface Cells extends Grid {
  /** By channel, and then row by row in stored order. */
  channels: PictureCell[][];
  /** Whether a cell has enough data in every channel. */
  hasData: boolean[];
}

function cellsOf(grid: Grid, channels: PictureCell[][]): Cells {
  const hasData = present(channels[0]).map((_, cell) =>
    channels.every((channel) => present(channel[cell]).missing <= MAX_MISSING),
  );
  return { ...grid, channels, hasData };
}

export async function measureCells({ recipe, width, height }: Frame, task: Task): Promise<Cells> {
  const side = Math.max(Math.max(width, height) / CELLS_ALONG_LONGER_SIDE, MIN_CELL_SIDE);
  const grid = { columns: Math.round(width / side) || 1, rows: Math.round(height / side) || 1 };
  return cellsOf(grid, await task.run("pictureCells", { recipe, ...grid }));
}

/** One figure of each cell, by channel. */
export function figuresOf({ channels }: Cells, figure: keyof PictureCell): number[][] {
  return channels.map((cells) => cells.map((cell) => cell[figure]));
}

/** One figure of each cell, as the mean of the channels. */
export function meanFigure(cells: Cells, figure: keyof PictureCell): number[] {
  return meanOfChannels(figuresOf(cells, figure));
}

/** One figure of each cell, as the largest among the channels. */
export function largestFigure(cells: Cells, figure: keyof PictureCell): number[] {
  return figuresOf(cells, figure).reduce((most, own) => most.map((value, cell) => Math.max(value, own[cell] ?? 0)));
}

/** The sigma of a pixel in the usual cell and channel. */
export function pixelNoise(cells: Cells): number {
  return quantile(where(meanFigure(cells, "noise"), cells.hasData), 0.5);
}

/** The level at which the sensor or the file clips, if anything reaches it. */
export function clippingLevel(cells: Cells): number | undefined {
  const peaks = largestFigure(cells, "peak");
  const highest = Math.max(...peaks);
  const reaching = countOf(peaks.map((peak) => peak > SAME_PEAK * highest));
  return highest > LIKELY_CLIPPED || reaching >= MIN_CLIPPED_CELLS ? highest : undefined;
}

/** The cells of a box, which is given in cells. */
export function cellsIn(cells: Cells, { x, y, width, height }: Box): Cells {
  const cut = (channel: PictureCell[]): PictureCell[] =>
    [...Array(height).keys()].flatMap((row) => {
      const start = (y + row) * cells.columns + x;
      return channel.slice(start, start + width);
    });
  return cellsOf({ columns: width, rows: height }, cells.channels.map(cut));
}

/** The pixels of a box that is given in cells. */
export function pixelsOf(box: Box, { columns, rows }: Grid, frame: Frame): Box {
  const left = (column: number): number => Math.floor((column * frame.width) / columns);
  const top = (row: number): number => Math.floor((row * frame.height) / rows);
  const x = left(box.x);
  const y = top(box.y);
  return { x, y, width: left(box.x + box.width) - x, height: top(box.y + box.height) - y };
}
