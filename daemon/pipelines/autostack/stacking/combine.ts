// Combines the subframes of one group on the target's grid.
import type { Method } from "../../../base/core-types.js";
import { present } from "../../../base/errors.js";
import type { CometMotion } from "../../../imaging/comet/motion.js";
import { runCometStack } from "../../../imaging/comet/stack.js";
import { withJudgement } from "../../../imaging/sky/local-stack.js";
import { planStack, runStack } from "../../../imaging/stacking/stack.js";
import { fullWeights, withoutTrails } from "../../../imaging/trails/mask.js";
import type { Frame } from "../../../model/frame.js";
import type { Task } from "../../../runtime/task.js";
import type { PlacedSubframe } from "./subframe.js";
import { onGrid } from "./resampling.js";
import type { SkyTreatment } from "./sky.js";
import type { StackPart } from "./types.js";

/** A group's images. They can be read until this is disposed of. */
export interface Combined extends Disposable {
  stack: Frame;
  parts: StackPart[];
}

/** Stacks the subframes, and records the weight of each. */
export async function combine(
  subframes: PlacedSubframe[],
  method: Method,
  sky: SkyTreatment,
  comet: CometMotion | undefined,
  task: Task,
): Promise<Combined> {
  const hasTrails = subframes.some(({ trails }) => trails?.length);
  const inputs = subframes.map((subframe) => {
    const { frame, coverage } = onGrid(subframe, task);
    if (!hasTrails) return { frame, coverage };
    return { frame, coverage: withoutTrails(coverage ?? fullWeights(frame), subframe.trails ?? [], subframe.geometry) };
  });
  const options = { ...sky.options, method, forceFloats: true, keepHighlights: true };
  const plan = withJudgement(planStack(inputs, options, task), sky.judgement);
  const result = comet
    ? await runCometStack(plan, comet, {}, task)
    : { ...(await runStack(plan, {}, task)), parts: [] };
  for (const [index, { record }] of subframes.entries()) record.weight = present(result.weights[index])[0];
  return { stack: result.frame, parts: result.parts, [Symbol.dispose]: () => result[Symbol.dispose]() };
}
