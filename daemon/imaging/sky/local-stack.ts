// Local normalisation and local weights for a planned stack.
import type { Judgement } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { isMosaic } from "../../model/bayer.js";
import { IDENTITY } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import type { StackInput } from "../stacking/placement.js";
import type { StackPlan } from "../stacking/stack.js";
import { describeFindings, judgeFrames, localWeightsOf, matchedToSky, overallWeights } from "./judge.js";
import { surveyFrames } from "./survey.js";

/** Whether the plan's frames must be judged before it can run. */
export function needsJudgement({ localNormalisation, weighsLocally }: StackPlan): boolean {
  return localNormalisation !== undefined || weighsLocally;
}

/** The plan with its frames corrected and weighted as the judgement says, as far as the plan asks for that. */
export function withJudgement(plan: StackPlan, judgement: Judgement): StackPlan {
  const frames = plan.frames.map((frame, index) =>
    plan.localNormalisation ? matchedToSky(frame, present(judgement.verdicts[index]).correction) : frame,
  );
  const localWeights = { maps: localWeightsOf(judgement), overall: overallWeights(judgement) };
  return { ...plan, frames, ...(plan.weighsLocally && { localWeights }) };
}

/** Surveys and judges the `inputs` that a plan was made of, and logs what it finds. */
export async function judgeInputs(
  plan: StackPlan,
  inputs: StackInput[],
  scratchFolder: string | undefined,
  task: Task,
): Promise<Judgement> {
  const frames = inputs.map(({ frame }) => frame);
  const raw = frames.find(isMosaic);
  if (raw) throw new UserError(`${raw.name} is a raw colour frame; a local stack needs it demosaiced or drizzled`);
  const { width, height } = plan.template;
  const placed = (await surveyFrames(frames, { scratchFolder }, task)).map(({ survey, failure }, index) => {
    if (!survey) throw new UserError(failure, { kind: "bad_file" });
    const { distortions = [] } = present(inputs[index]);
    return { survey, geometry: { matrix: plan.matrices?.[index] ?? IDENTITY, distortions, width, height } };
  });
  const judgement = await judgeFrames(placed, { flexible: plan.localNormalisation !== "quadric" }, task);
  const weights = overallWeights(judgement);
  for (const [index, { transparency, obstructed }] of judgement.verdicts.entries()) {
    const figures = `transparency ${transparency.toFixed(2)}, ${(100 * obstructed).toFixed(0)}% obstructed`;
    const weight = plan.weighsLocally ? `, weight ${present(weights[index]).toFixed(2)}` : "";
    task.log(`${present(frames[index]).name}: ${figures}${weight}`);
  }
  task.log(`Judged against their common sky, ${describeFindings(judgement)}`);
  return judgement;
}
