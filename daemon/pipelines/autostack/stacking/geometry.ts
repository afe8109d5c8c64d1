// The grid that all stacks of a target share, and the way of each subframe onto it.
import { into } from "../../../model/framing.js";
import { IDENTITY, multiply, scaling, type Matrix } from "../../../model/matrix.js";
import { shareWithin } from "../../../model/footprint.js";
import type { Logger } from "../../../runtime/task.js";
import { chooseCanvas } from "./canvas.js";
import type { Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import type { Referenced } from "./reference.js";
import { chooseSampling, chooseTransfer, type Sampling } from "./resampling.js";
import { leaveOut, type MatchedSubframe, type PlacedSubframe } from "./subframe.js";

/** The pixels of a target's stacks. */
export interface Grid extends Sampling {
  width: number;
  height: number;
  /** The frame whose pixels the grid follows. */
  reference: MatchedSubframe;
  /** A shift and a scale, from the plane that the subframes' matrices lead to. */
  fromPlane: Matrix;
}

/** Chooses the canvas and the scale. */
export function chooseGrid(referenced: Referenced, options: StackingOptions, choices: Choices): Grid {
  const canvas = chooseCanvas(referenced, options, choices);
  const sampling = chooseSampling(referenced, options, choices);
  const { scale } = sampling;
  return {
    ...sampling,
    width: Math.max(1, Math.round(scale * canvas.width)),
    height: Math.max(1, Math.round(scale * canvas.height)),
    reference: referenced.reference,
    fromPlane: multiply(scaling(scale, scale), into(canvas, IDENTITY)),
  };
}

/** Leaves out the subframes that miss the grid. */
export function withinGrid(subframes: MatchedSubframe[], grid: Grid, logger: Logger): MatchedSubframe[] {
  const canvas = { frame: { ...grid.reference.frame, width: grid.width, height: grid.height }, matrix: IDENTITY };
  return subframes.filter((subframe) => {
    const placed = { frame: subframe.frame, matrix: multiply(grid.fromPlane, subframe.matrix) };
    const isWithin = shareWithin(placed, canvas) > 0 || shareWithin(canvas, placed) > 0;
    if (!isWithin) leaveOut(subframe, "it lies outside the canvas (-framing=max overrules)", logger);
    return isWithin;
  });
}

/** Gives the subframes of one group their way onto the grid. */
export function place(
  subframes: MatchedSubframe[],
  grid: Grid,
  options: StackingOptions,
  choices: Choices,
): PlacedSubframe[] {
  const { width, height, fromPlane } = grid;
  const transfer = chooseTransfer(subframes, grid, options, choices);
  return subframes.map((subframe) => {
    const { matrix, distortions } = subframe;
    return { ...subframe, transfer, geometry: { matrix: multiply(fromPlane, matrix), distortions, width, height } };
  });
}
