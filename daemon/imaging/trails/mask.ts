// Takes the weight from the samples that trails cross. The stack falls back on them where it has no others.
import type { Trail } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { userPlace, withStep, type Frame } from "../../model/frame.js";
import { IDENTITY, type Matrix } from "../../model/matrix.js";
import type { Logger, Task } from "../../runtime/task.js";
import type { Geometry } from "../registration/alignment.js";
import type { StackPlan } from "../stacking/stack.js";
import { confirmTrails } from "./confirm.js";

/** The share of the progress that the search takes, in percent. */
const SEARCH_PERCENT = 90;

/** `weights` are on the stack's grid, and `geometry` leads there from the frame in which the trails were found. */
export function withoutTrails(
  weights: Frame,
  trails: Trail[],
  { matrix, distortions }: Pick<Geometry, "matrix" | "distortions">,
): Frame {
  return trails.length > 0 ? withStep(weights, { kind: "maskTrails", trails, matrix, bends: distortions }) : weights;
}

/** A weight of 1 for each of the frame's pixels. It is cut from beside the frame, so no pixel is read for it. */
export function fullWeights(frame: Frame): Frame {
  const { width, height } = frame;
  const layer = withStep(frame, { kind: "takeChannel", channel: 0 }, { channels: 1 });
  const zeros = withStep(layer, { kind: "crop", x: width, y: height, width, height });
  return withStep(zeros, { kind: "offset", level: -1 });
}

/** Logs a line for each trail of a frame. */
export function logTrails(frame: Frame, trails: Trail[], logger: Logger): void {
  const place = (point: [number, number] | undefined): string =>
    `(${userPlace(present(point), frame).map(Math.round).join(", ")})`;
  for (const { points, halfWidth, height } of trails) {
    const size = `${height.toFixed(1)} sigmas high, masked ${Math.round(2 * halfWidth)} pixels wide`;
    logger.log(`${frame.name} has a trail from ${place(points[0])} to ${place(points.at(-1))}, ${size}`);
  }
}

/**
 * The plan with the trails of its frames masked. For a stack with a comet, `ontoComet` aligns each frame on that, so
 * that its tail is not taken for a trail.
 */
export async function maskTrails(plan: StackPlan, ontoComet: Matrix[] | undefined, task: Task): Promise<StackPlan> {
  const found = await task.run("findLines", { frames: plan.frames.map(({ recipe }) => recipe) }, [0, SEARCH_PERCENT]);
  const searched = plan.frames.map((frame, index) => ({
    frame,
    grids: ontoComet ? [IDENTITY, present(ontoComet[index])] : [IDENTITY],
    lines: present(found[index]),
  }));
  const trails = await confirmTrails(searched, searched, task);
  for (const [index, frame] of plan.frames.entries()) logTrails(frame, present(trails[index]), task);
  task.log(`${trails.flat().length} trail(s) are masked`);
  if (trails.flat().length === 0) return plan;
  const coverage = plan.frames.map((frame, index) => {
    const weights = plan.coverage[index] ?? fullWeights(frame);
    return withoutTrails(weights, present(trails[index]), { matrix: IDENTITY, distortions: [] });
  });
  return { ...plan, coverage };
}
