// Judges the subframes of one group against the sky that they show together, and chooses how that is used.
import type { Judgement } from "../../../base/core-types.js";
import { present } from "../../../base/errors.js";
import { describeFindings, judgeFrames, overallWeights } from "../../../imaging/sky/judge.js";
import type { StackOptions } from "../../../imaging/stacking/stack.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { Task } from "../../../runtime/task.js";
import type { StackingOptions } from "./options.js";
import type { PlacedSubframe } from "./subframe.js";

type Norm = NonNullable<StackingOptions["norm"]>;
type Weight = NonNullable<StackingOptions["weight"]>;

/** How the subframes are brought to one level and weighted. */
export interface SkyTreatment {
  judgement: Judgement;
  options: Pick<StackOptions, "normalisation" | "localNormalisation" | "weighting">;
}

const NORM_NAMES: Record<Norm, string> = {
  local: "place by place",
  quadric: "a quadric for each background",
  addscale: "an offset and a factor for each frame",
};
const WEIGHT_NAMES: Record<Weight, string> = {
  local: "by the signal to noise of faint stars, place by place",
  noise: "by each frame's noise",
  none: "equal",
};

/** Also gives each subframe's record its transparency. */
export async function judgeSky(
  subframes: PlacedSubframe[],
  hasComet: boolean,
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<SkyTreatment> {
  const { norm = hasComet ? "quadric" : "local", weight = hasComet ? "noise" : "local" } = options;
  const judgement = await judgeFrames(subframes, { flexible: norm !== "quadric" }, task);
  for (const [index, { record }] of subframes.entries())
    record.transparency = present(judgement.verdicts[index]).transparency;

  const forComet = hasComet ? "a comet would be taken for cloud" : undefined;
  const normReason = options.norm ? AS_ASKED : (forComet ?? describeFindings(judgement));
  choices.add({ subject: "Normalisation", value: NORM_NAMES[norm], reason: normReason, option: "-norm=" });
  const weightReason = options.weight ? AS_ASKED : (forComet ?? describeWeights(judgement));
  choices.add({ subject: "Weights", value: WEIGHT_NAMES[weight], reason: weightReason, option: "-weight=" });
  const normalisation = norm === "addscale" ? { normalisation: {} } : { localNormalisation: norm };
  return { judgement, options: { ...normalisation, weighting: weight === "none" ? undefined : weight } };
}

function describeWeights(judgement: Judgement): string {
  const weights = overallWeights(judgement).sort((a, b) => a - b);
  return `the frames are worth ${present(weights[0]).toFixed(2)} to ${present(weights.at(-1)).toFixed(2)} of their mean`;
}
