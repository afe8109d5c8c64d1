// Takes the sensor's pattern out of the lights that had no dark.
import { errorKind } from "../../../base/errors.js";
import { withoutPatterns, type Unpatterned } from "../../../imaging/calibration/pattern-groups.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { PlacedSubframe } from "./subframe.js";
import type { StackingOptions } from "./options.js";

/** The subframes can be read until this is disposed of. */
export interface PatternStage<Each> extends Disposable {
  subframes: Each[];
}

/** Whether `removePattern` will try to learn from any of the subframes. */
export function needsPattern(subframes: PlacedSubframe[], options: StackingOptions): boolean {
  return subframes.some((subframe) => isToBeCorrected(subframe, options));
}

/** The subframes of one group, corrected. A machine without the memory for that still gets its stack. */
export async function removePattern<Each extends PlacedSubframe>(
  subframes: Each[],
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<PatternStage<Each>> {
  const choose = (value: string, reason: string): void =>
    choices.add({ subject: "Sensor pattern", value, reason, option: "-pattern=" });
  const leaveAlone = (reason: string): PatternStage<Each> => {
    choose("not learnt", reason);
    return { subframes, [Symbol.dispose]: () => {} };
  };
  const chosen = subframes.filter((subframe) => isToBeCorrected(subframe, options));
  if (chosen.length === 0) return leaveAlone(options.pattern ? AS_ASKED : "a dark was subtracted");

  const lights = chosen.map(({ frame, geometry, survey }) => ({
    frame,
    matrix: geometry.matrix,
    fwhm: survey.quality.fwhm,
  }));
  let result: Unpatterned;
  try {
    result = await withoutPatterns(lights, task);
  } catch (error) {
    if (errorKind(error) !== "out_of_memory" || options.pattern) throw error;
    return leaveAlone("there is too little memory");
  }
  for (const { action, reason } of result.reports) choose(action, reason);
  const corrected = new Map(chosen.map((subframe, index) => [subframe, result.frames[index]]));
  return {
    subframes: subframes.map((subframe) => ({ ...subframe, frame: corrected.get(subframe) ?? subframe.frame })),
    [Symbol.dispose]: () => result[Symbol.dispose](),
  };
}

function isToBeCorrected({ light }: PlacedSubframe, { pattern }: StackingOptions): boolean {
  return pattern ? pattern === "on" : !light.hasDark;
}
