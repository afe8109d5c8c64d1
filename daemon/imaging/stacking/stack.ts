// Stacking: combines frames into one image. `stackFrames` does it in one call. A caller that has to name or check
// files first calls its halves: `planStack` reads no pixel, and `runStack` does the work.
import type { LocalWeights, MapFile, Method, Normalisation, Stacked, Weights } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { sampleLevels } from "../../io/images/sample.js";
import { workingBits } from "../../io/images/save.js";
import { requireSameSize, withStep, type Bits, type Frame } from "../../model/frame.js";
import { addExposures, exposureOf, withExposure } from "../../model/headers/exposure.js";
import type { Logger, Task } from "../../runtime/task.js";
import { stackFaults } from "../statistics/levels.js";
import { describeMethod, describeNormalisation, isAverage, isMean, rejects } from "./method.js";
import { placeFrames, type PlacedFrames, type PlacementOptions, type StackInput } from "./placement.js";
import { frameWeights, relativeWeights, type Weighting } from "./weights.js";

const DEFAULT_METHOD: Method = { kind: "winsorized", low: 3, high: 3 };

/** Matches each frame's level to the reference's by an offset, and its spread by a factor. */
const DEFAULT_NORMALISATION: Normalisation = {
  multiplicative: false,
  scale: true,
  fast: false,
  overlaps: false,
  equaliseTo: null,
};

/** Whether a frame's background may take any smooth shape, or only that of a quadric. */
export type LocalNormalisation = "local" | "quadric";

export interface StackOptions extends PlacementOptions {
  /** The default is a mean with winsorized rejection at 3 sigmas. */
  method?: Method;
  /** The index of the frame that gives the result its grid, level and header. The default is the first. */
  reference?: number;
  /** By default the frames keep their levels. `{}` asks for additive normalisation with scaling. */
  normalisation?: Partial<Normalisation>;
  /** In place of `normalisation`. Like local weights, it needs the plan to go through `withJudgement`. */
  localNormalisation?: LocalNormalisation;
  /** For means. By default all frames count alike. */
  weighting?: Weighting;
  /** For means: the pixels over which each frame fades out at its edge. */
  featherPixels?: number;
  /** Stretches a mean or median of floats over 0 to 1. */
  stretch?: boolean;
  /** Scales the result down if it passes 1, in place of clipping it. */
  keepHighlights?: boolean;
  /** Gives floats, whatever the settings say. */
  forceFloats?: boolean;
}

/** A stack whose frames and options have been checked. */
export interface StackPlan extends PlacedFrames {
  reference: number;
  method: Method;
  normalisation: Normalisation | null;
  localNormalisation: LocalNormalisation | undefined;
  weights: Weights | undefined;
  weighsLocally: boolean;
  /** Once the frames are judged: their weights place by place, and in all. */
  localWeights?: { maps: LocalWeights; overall: number[] };
  featherPixels: number;
  /** Whether the result is stretched over 0 to 1. */
  stretches: boolean;
  /** Whether it is scaled down if it passes 1. */
  shrinks: boolean;
  /** Whether values outside 0 to 1 count as lost. */
  clips: boolean;
  /** Such as "20 images: median, not normalised". */
  description: string;
  /** The result's size, depth and header. Its recipe is still the reference's. */
  template: Frame;
}

/** The files that a stack may write while it runs. */
export interface StackFiles {
  /** Where a result goes that is too large for the memory budget. The default is the task's folder. */
  scratchFolder?: string;
  /** Maps of the rejected samples, under their final names. They are staged. */
  rejectionMaps?: MapFile[];
}

export interface StackResult extends Disposable {
  /** It can be read until the result is disposed of or the command ends. */
  frame: Frame;
  /** For each channel, the shares of the samples that were rejected. Empty if the method rejects nothing. */
  rejected: { low: number; high: number }[];
  /** By frame and then by channel. In each channel their mean is 1. */
  weights: number[][];
  /** What looks wrong with the result's levels. */
  faults: string[];
}

/** Combines frames. The result stays in the core's memory if it fits the budget, and the caller must dispose of it. */
export async function stackFrames(inputs: StackInput[], options: StackOptions, task: Task): Promise<StackResult> {
  return runStack(planStack(inputs, options, task), {}, task);
}

/** Checks the frames, and warns of options that do not apply to this method. */
export function planStack(inputs: StackInput[], options: StackOptions, task: Task): StackPlan {
  if (inputs.length === 0) throw new UserError("There are no frames to stack");
  const { method = DEFAULT_METHOD, reference = 0, localNormalisation } = options;
  const { frames, coverage, matrices } = placeFrames(inputs, reference, options, task);
  const referenceFrame = present(frames[reference]);
  requireSameSize(frames, referenceFrame);

  const normalisation = options.normalisation ? { ...DEFAULT_NORMALISATION, ...options.normalisation } : null;
  const weighting = applicableWeighting(options.weighting, method, task);
  const weighsLocally = weighting === "local";
  const weights = weighting && !weighsLocally ? frameWeights(weighting, inputs) : undefined;
  const featherPixels = isMean(method) ? (options.featherPixels ?? 0) : 0;
  if (options.featherPixels && !featherPixels)
    task.log("Warning: -feather does not apply, as this stack is not a mean");

  const picksSamples = method.kind === "min" || method.kind === "max";
  const naturalBits = picksSamples && areIntegers(frames) ? 16 : workingBits(task);
  const bits = options.forceFloats ? 32 : naturalBits;
  const stretches = options.stretch === true && canStretch(method, bits, task);
  const shrinks = method.kind === "sum" || options.keepHighlights === true;
  const clips = !options.stretch && !shrinks;

  const how = [describeMethod(method), describeNormalisation(localNormalisation ?? normalisation)];
  if (weighting) how.push(weighsLocally ? "weighted locally" : `weighted by ${weighting}`);
  const description = `${frames.length} images: ${how.join(", ")}`;
  const exposure = frames.map(({ header }) => exposureOf(header)).reduce(addExposures);
  const header = withExposure(referenceFrame.header.without("HISTORY"), exposure).withHistory(
    `Stack of ${description}`,
  );
  const template = { ...referenceFrame, bits, header };
  return {
    frames,
    coverage,
    matrices,
    reference,
    method,
    normalisation,
    localNormalisation,
    weights,
    weighsLocally,
    featherPixels,
    stretches,
    shrinks,
    clips,
    description,
    template,
  };
}

/** Computes a planned stack. The caller must dispose of the result. */
export async function runStack(plan: StackPlan, files: StackFiles, task: Task): Promise<StackResult> {
  const { scratchFolder = task.directory, rejectionMaps = [] } = files;
  // As in Siril, the sum of drizzled frames is their mean by weight, and is not clipped.
  const isDrizzledSum = plan.coverage.length > 0 && plan.method.kind === "sum";
  const job = {
    frames: plan.frames.map(({ recipe }) => recipe),
    coverage: plan.coverage.map(({ recipe }) => recipe),
    reference: plan.reference,
    method: isDrizzledSum ? ({ kind: "mean" } as const) : plan.method,
    normalisation: plan.normalisation,
    weights: plan.weights,
    localWeights: plan.localWeights?.maps,
    saturates: areIntegers(plan.frames),
    feather: plan.featherPixels,
    spill: task.outputs.scratch(scratchFolder),
    maps: rejectionMaps.map((map) => ({ ...map, path: task.outputs.stage(map.path) })),
  };
  const stacked = await task.run("stack", job, [0, 100]);
  const { source, pixels } = stacked;
  const dispose = (): void => pixels?.[Symbol.dispose]();
  try {
    const combined: Frame = { ...plan.template, recipe: { source, steps: [] } };
    return {
      frame: isDrizzledSum ? combined : withStep(combined, { kind: "rescale", ...outputRange(stacked, plan) }),
      rejected: rejects(plan.method) ? stacked.rejected.map(([low, high]) => ({ low, high })) : [],
      weights: relativeWeights(stacked.weights.map((weights) => plan.localWeights?.overall ?? weights)),
      faults: stackFaults({ frame: combined, levels: await sampleLevels(combined, task) }, plan.clips),
      [Symbol.dispose]: dispose,
    };
  } catch (error) {
    dispose();
    throw error;
  }
}

/** A median takes local weights too: it leaves out the samples that have none. */
function applicableWeighting(weighting: Weighting | undefined, method: Method, logger: Logger): Weighting | undefined {
  if (!weighting || isMean(method) || (weighting === "local" && isAverage(method))) return weighting;
  logger.log("Warning: weights do not apply, as this stack is not a mean");
  return undefined;
}

function areIntegers(frames: Frame[]): boolean {
  return frames.every(({ bits }) => bits < 32);
}

/** As in Siril, only means and medians that are written as floats are stretched. Any other stack gets a warning. */
function canStretch(method: Method, bits: Bits, logger: Logger): boolean {
  if (!isAverage(method)) {
    logger.log("Warning: -output_norm does not apply, as this stack is neither a mean nor a median");
    return false;
  }
  if (bits !== 32) logger.log("Warning: -output_norm does not apply to a stack of 16 bits; add -32b");
  return bits === 32;
}

/** The range of the combined values that becomes 0 to 1. */
function outputRange({ low, high }: Stacked, { stretches, shrinks }: StackPlan): { low: number; high: number } {
  if (stretches && high > low) return { low, high };
  return { low: 0, high: shrinks ? Math.max(high, 1) : 1 };
}
