// The step that makes a frame's sky flat and grey, and the levels that it leaves.
import type { Levelling } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { clippingLevel, figuresOf, pixelNoise, type Cells } from "./cells.js";
import type { Sky } from "./gradient.js";
import { minus } from "./grid.js";

/** Cores fade to white between these shares of the clipping level. Flats and stacking spread that level this far. */
const WHITENING = [0.6, 0.9] as const;
/** The sky stays at least this many sigmas above 0, so that its noise survives a file of integers. */
const MIN_PEDESTAL_SIGMAS = 8;
/** The core's samples have no more digits than this. */
const DIGITS = 8;

/** Subtracts `sky`, which is by channel and cell, applies the gains, and puts the sky's mean level back as grey. */
export function levellingOf(cells: Cells, sky: number[][], gains: number[]): Levelling {
  const clipping = clippingLevel(cells);
  const grey = meanOf(sky.map((levels, channel) => meanOf(levels) * present(gains[channel])));
  return {
    sky: sky.map((levels) => levels.map((level) => Number(level.toPrecision(DIGITS)))),
    columns: sky.every((levels) => levels.length === 1) ? 1 : cells.columns,
    gains,
    pedestal: Math.max(grey, MIN_PEDESTAL_SIGMAS * pixelNoise(cells), Number.EPSILON),
    whitening: clipping === undefined ? undefined : [WHITENING[0] * clipping, WHITENING[1] * clipping],
    fillsMissing: false,
  };
}

/** A level of each cell as its height above the sky after the gains, by channel. It is 0 in a cell without data. */
export function aboveSky(cells: Cells, figure: "level" | "peak", sky: Sky, gains: number[]): number[][] {
  return figuresOf(cells, figure).map((levels, channel) => {
    const gain = present(gains[channel]);
    return minus(levels, present(sky.levels[channel])).map((height, cell) => (cells.hasData[cell] ? gain * height : 0));
  });
}
