// Combines the subframes of one group on the target's grid.
import type { Method } from "../../../base/core-types.js";
import { present } from "../../../base/errors.js";
import { alignedHeader, DEFAULT_RESAMPLING, resampled } from "../../../imaging/registration/alignment.js";
import { stackFrames } from "../../../imaging/stacking/stack.js";
import { isMosaic } from "../../../model/bayer.js";
import { debayered } from "../../../model/demosaic.js";
import type { Frame } from "../../../model/frame.js";
import { IDENTITY } from "../../../model/matrix.js";
import type { Task } from "../../../runtime/task.js";
import type { PlacedSubframe } from "./geometry.js";
import type { StackPart } from "./types.js";

/** A group's images. They can be read until this is disposed of. */
export interface Combined extends Disposable {
  stack: Frame;
  parts: StackPart[];
}

/** The subframe's pixels on the stack's grid, in colour if it is a raw colour frame. */
export function onGrid({ frame, geometry, demosaic }: PlacedSubframe, task: Task): Frame {
  const developed = isMosaic(frame) ? debayered(frame, task.settings, demosaic) : frame;
  const header = alignedHeader(developed.header, geometry, IDENTITY);
  return { ...resampled(developed, geometry, DEFAULT_RESAMPLING), header, bits: 32 };
}

/** Stacks the subframes, and records the weight of each. */
export async function combine(subframes: PlacedSubframe[], method: Method, task: Task): Promise<Combined> {
  const inputs = subframes.map((subframe) => ({ frame: onGrid(subframe, task) }));
  const result = await stackFrames(inputs, { method, normalisation: {}, weighting: "noise", forceFloats: true }, task);
  for (const [index, { record }] of subframes.entries()) record.weight = present(result.weights[index])[0];
  return { stack: result.frame, parts: [], [Symbol.dispose]: () => result[Symbol.dispose]() };
}
