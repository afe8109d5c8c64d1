// Judges the frames of a stack against the sky that they show together, by their surveys.
import type { Judgement, LocalWeights, SkyCorrection, Verdict } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { Geometry } from "../registration/alignment.js";
import type { Survey } from "./survey.js";

/** As a share of a frame's area. A smaller obstruction is not logged. */
export const MIN_REPORTED_OBSTRUCTION = 0.005;

/** A frame's survey, and the frame's way onto the stack. */
export interface PlacedSurvey {
  survey: Survey;
  geometry: Geometry;
}

export interface JudgeOptions {
  /** Whether a background may be more than a quadric, as it may by default. A comet would be taken for cloud. */
  flexible?: boolean;
}

/** Gives each frame its maps, which lie on the stack's grid. */
export function judgeFrames(frames: PlacedSurvey[], options: JudgeOptions, task: Task): Promise<Judgement> {
  const { width, height } = present(frames[0]).geometry;
  const placed = frames.map(({ survey, geometry: { matrix, distortions } }) => ({
    survey: survey.path,
    matrix,
    distortions,
  }));
  return task.run("judge", { frames: placed, size: [width, height], flexible: options.flexible ?? true });
}

/** A frame on the stack's grid, brought to the common sky. Its samples are no longer whole counts. */
export function matchedToSky(frame: Frame, correction: SkyCorrection): Frame {
  return withStep(frame, { kind: "matchSky", correction }, { bits: 32 });
}

/** The weights that a stack of the judged frames takes. */
export function localWeightsOf({ verdicts, sky }: Judgement): LocalWeights {
  return { frames: verdicts.map(({ trust }) => trust), sky };
}

/** How much each frame counts in all, where the mean is 1. */
export function overallWeights({ verdicts }: Judgement): number[] {
  const mean = meanOf(verdicts.map(({ weight }) => weight));
  return verdicts.map(({ weight }) => (mean > 0 ? weight / mean : 1));
}

/** Such as "8 frame(s) have uneven transparency and 2 an obstruction". */
export function describeFindings({ verdicts }: Judgement): string {
  const findings: [string, (verdict: Verdict) => boolean][] = [
    ["uneven transparency", ({ isClouded }) => isClouded],
    ["a patchy background", ({ isFlexible }) => isFlexible],
    ["an obstruction", ({ obstructed }) => obstructed >= MIN_REPORTED_OBSTRUCTION],
  ];
  const found = findings
    .map(([what, applies]) => ({ what, count: verdicts.filter(applies).length }))
    .filter(({ count }) => count > 0)
    .map(({ what, count }, index) => `${count}${index === 0 ? " frame(s) have" : ""} ${what}`);
  return found.length > 0 ? new Intl.ListFormat("en").format(found) : "the frames differ only by smooth gradients";
}
