// From a linear frame to a picture that is ready to save.
import type { Step } from "../../base/core-types.js";
import { changed, withStep, type Frame } from "../../model/frame.js";
import { withRowsReversed } from "../../model/placement.js";
import { Choices, type Choice } from "../../runtime/choices.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { cropped } from "../geometry/moves.js";
import type { FinishOptions, Look } from "./options.js";
import { planFinish, type FinishPlan } from "./plan.js";

/** The frame cropped, levelled, denoised and unmirrored, but still linear. This is most of the work. */
export function cleaned(frame: Frame, plan: FinishPlan, { settings }: Workspace): Frame {
  const { crop, levelling, shrinkages, sharpening, flips } = plan;
  const steps: Step[] = [{ kind: "levelChannels", levelling }];
  if (shrinkages.length > 0) steps.push({ kind: "shrinkNoise", scales: shrinkages });
  if (sharpening) steps.push({ kind: "waveletLayers", scaling: "spline", weights: sharpening });
  const kept = crop ? cropped(frame, crop, settings).frame : frame;
  const result = steps.reduce((current, step) => withStep(current, step), kept);
  const header = result.header.withHistory("Finished");
  // A flipped picture is marked BOTTOM-UP, so that finishing it again does not flip it back.
  return flips ? withRowsReversed({ ...result, header }, "BOTTOM-UP") : { ...result, header };
}

/** Stretches a frame that `cleaned` gave, or any part or reduction of it. */
export function stretched(frame: Frame, plan: FinishPlan, { stretch = 1, saturation = 1 }: Look): Frame {
  if (stretch === 0) return frame;
  const own = {
    ...plan.stretch,
    softening: plan.stretch.softening / stretch,
    saturation: plan.stretch.saturation * saturation,
  };
  return changed(frame, { kind: "stretchPicture", stretch: own }, "Stretched");
}

/** Adds all the steps of a plan to the frame's recipe. */
export function applyFinish(frame: Frame, plan: FinishPlan, look: Look, workspace: Workspace): Frame {
  return stretched(cleaned(frame, plan, workspace), plan, look);
}

/** The options that were given, and mean nothing for this kind of picture. */
function unusedOptions({ channels }: Frame, { isPlanet }: FinishPlan, options: FinishOptions): string[] {
  const { gradient = "auto", balance = "auto", denoise, sharpen, saturation } = options;
  const isUnused = {
    gradient: isPlanet && gradient !== "auto" && gradient !== "flat",
    balance: (isPlanet || channels === 1) && balance !== "auto" && balance !== "none",
    denoise: isPlanet && Boolean(denoise),
    sharpen: !isPlanet && Boolean(sharpen),
    saturation: (channels === 1 || options.stretch === 0) && saturation !== undefined,
  };
  return Object.entries(isUnused).flatMap(([name, unused]) => (unused ? name : []));
}

/** Finishes a linear mono or RGB frame, and logs what each stage decided. */
export async function finishFrame(
  frame: Frame,
  options: FinishOptions,
  task: Task,
): Promise<{ frame: Frame; choices: Choice[] }> {
  const plan = await planFinish(frame, options, task);
  const choices = new Choices(task);
  for (const choice of plan.choices) choices.add(choice);
  for (const name of unusedOptions(frame, plan, options)) task.log(`Warning: -${name} does not apply to this picture`);
  return { frame: applyFinish(frame, plan, options, task), choices: plan.choices };
}
