// A lucky stack in the terms of any other, so that `stack` names, checks, saves and reports both kinds alike.
import { UserError } from "../../base/errors.js";
import { isShift } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import { hasMatrix, type MatchedFrame } from "../registration/alignment.js";
import type { StackInput } from "../stacking/placement.js";
import { planStack, type StackPlan, type StackResult } from "../stacking/stack.js";
import { describeLucky, keptPercentOf, luckyTemplate, stackLucky, type LuckyOptions } from "./stack.js";

export interface LuckyPlan extends StackPlan {
  ranked: MatchedFrame[];
  lucky: LuckyOptions;
}

/** What is asked of a lucky stack. Without a share to keep, the number of frames decides. */
export interface LuckyRequest extends Omit<LuckyOptions, "keptPercent"> {
  keptPercent?: number;
  /** What messages call the frames. */
  name: string;
}

/** Checks that the frames have one size, and that each has a shift and a quality. It reads no pixel. */
export function planLucky(inputs: StackInput[], request: LuckyRequest, task: Task): LuckyPlan {
  const ranked = inputs.map(({ frame, registration }) => {
    if (!hasMatrix(registration) || !isShift(registration.matrix) || !(registration.quality > 0))
      throw new UserError(`The frames of ${request.name} are not ranked by sharpness; run register with -lucky first`);
    return { frame, registration, distortions: [] };
  });
  const frames = inputs.map(({ frame }) => frame);
  const lucky = { ...request, keptPercent: request.keptPercent ?? keptPercentOf(frames.length) };
  const unmoved = frames.map((frame) => ({ frame }));
  return {
    ...planStack(unmoved, { method: { kind: "mean" }, reference: request.reference, name: request.name }, task),
    template: luckyTemplate(frames, lucky, task),
    description: describeLucky(frames.length, lucky),
    ranked,
    lucky,
  };
}

export function isLuckyPlan(plan: StackPlan): plan is LuckyPlan {
  return "lucky" in plan;
}

/** Computes a planned stack. The caller must dispose of the result. */
export async function runLucky({ ranked, lucky }: LuckyPlan, task: Task): Promise<StackResult> {
  const stack = await stackLucky(ranked, lucky, task);
  return { ...stack, weights: stack.weights.map((weight) => [weight]), rejected: [], faults: [] };
}
