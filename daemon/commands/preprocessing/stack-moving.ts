// The options of `stack` for what crosses the frames: trails, and a comet.
import { basename, dirname, join } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { flag, type Values } from "../../base/schemas.js";
import { cometMotion, describeMotion, NOTHING_MOVES, ontoComet, type CometMotion } from "../../imaging/comet/motion.js";
import { COMET_HELP, COMET_OPTIONS, validateComet, wantsComet } from "../../imaging/comet/options.js";
import { COMET_PARTS, runCometStack, type CometStack } from "../../imaging/comet/stack.js";
import { runStack, type StackFiles, type StackPlan } from "../../imaging/stacking/stack.js";
import { maskTrails } from "../../imaging/trails/mask.js";
import { FITS_EXTENSION } from "../../io/images/open.js";
import type { Frame } from "../../model/frame.js";
import { IDENTITY } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";

/** The shares of the progress that the searches for a comet and for trails take, in percent. */
const COMET_SEARCH_PERCENT = 10;
const TRAIL_SEARCH_PERCENT = 30;

export const movingOptions = { trails: flag, ...COMET_OPTIONS };

type MovingArguments = Values<typeof movingOptions>;

export const MOVING_HELP = [
  "For `med` and `rej`, `-trails` finds the trails of satellites and aircraft, also those too faint for rejection, and leaves their samples out.",
  `${COMET_HELP} The comet alone and the stars alone go in the folder \`parts\`.`,
];

/** Throws for options that do not go with the rest of the line. */
export function validateMoving(values: MovingArguments & { method: string; output_norm: boolean }): void {
  validateComet(values);
  const option = values.trails ? "-trails" : wantsComet(values) ? "-comet" : undefined;
  if (option && values.method !== "mean" && values.method !== "median")
    throw new UserError(`stack: ${option} needs the method rej or med`, { kind: "bad_argument" });
  if (wantsComet(values) && values.output_norm)
    throw new UserError("stack: -comet and -output_norm cannot be used together", { kind: "bad_argument" });
}

/** The names of the parts of the stack `name`, in the order of a result's parts. There are none without a comet. */
export function partNames(name: string, values: MovingArguments): string[] {
  const stem = basename(name).replace(FITS_EXTENSION, "");
  return wantsComet(values) ? COMET_PARTS.map((part) => join(dirname(name), "parts", `${stem}_${part}`)) : [];
}

/** `runStack`, with what the options add. `originals` are the plan's frames as the sequence has them. */
export async function runStackAsAsked(
  { plan, originals }: { plan: StackPlan; originals: Frame[] },
  values: MovingArguments,
  files: StackFiles,
  task: Task,
): Promise<CometStack> {
  const cometEnd = wantsComet(values) ? COMET_SEARCH_PERCENT : 0;
  const trailsEnd = cometEnd + (values.trails ? TRAIL_SEARCH_PERCENT : 0);
  const motion = wantsComet(values) ? await findComet(plan, originals, values, task.part(0, cometEnd)) : undefined;
  const onComet = motion && plan.frames.map((frame) => ontoComet(frame, motion));
  const masked = values.trails ? await maskTrails(plan, onComet, task.part(cometEnd, trailsEnd)) : plan;
  const stacking = task.part(trailsEnd, 100);
  if (motion) return runCometStack(masked, motion, files, stacking);
  return { ...(await runStack(masked, files, stacking)), parts: [] };
}

async function findComet(
  plan: StackPlan,
  originals: Frame[],
  values: MovingArguments,
  task: Task,
): Promise<CometMotion> {
  const frames = plan.frames.map((frame, index) => ({
    frame,
    original: { frame: present(originals[index]), matrix: plan.matrices?.[index] ?? IDENTITY },
  }));
  const motion = await cometMotion([frames], values, task);
  if (!motion) throw new UserError(`-comet: ${NOTHING_MOVES}; -comet-rate= or -comet-at= says where it is`);
  task.log(`The comet ${describeMotion(motion)}${motion.evidence ? `: ${motion.evidence}` : ""}`);
  return motion;
}
