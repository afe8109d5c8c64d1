// Combines the subframes of one group on the target's grid.
import type { Method } from "../../../base/core-types.js";
import { present } from "../../../base/errors.js";
import { stackFrames } from "../../../imaging/stacking/stack.js";
import type { Frame } from "../../../model/frame.js";
import type { Task } from "../../../runtime/task.js";
import type { PlacedSubframe } from "./subframe.js";
import { onGrid } from "./resampling.js";
import type { StackPart } from "./types.js";

/** A group's images. They can be read until this is disposed of. */
export interface Combined extends Disposable {
  stack: Frame;
  parts: StackPart[];
}

/** Stacks the subframes, and records the weight of each. */
export async function combine(subframes: PlacedSubframe[], method: Method, task: Task): Promise<Combined> {
  const inputs = subframes.map((subframe) => onGrid(subframe, task));
  const result = await stackFrames(inputs, { method, normalisation: {}, weighting: "noise", forceFloats: true }, task);
  for (const [index, { record }] of subframes.entries()) record.weight = present(result.weights[index])[0];
  return { stack: result.frame, parts: [], [Symbol.dispose]: () => result[Symbol.dispose]() };
}
