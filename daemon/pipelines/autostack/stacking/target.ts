// From the calibrated lights of one target to a linear stack for each filter. Each stage has a file of its own.
// Those for the whole target come first, so that all its stacks share one grid.
import type { Task } from "../../../runtime/task.js";
import { Choices } from "./choices.js";
import { chooseDemosaic } from "./colours.js";
import { combine, type Combined } from "./combine.js";
import { layOut, type PlacedSubframe } from "./geometry.js";
import { match } from "./match.js";
import type { StackingOptions } from "./options.js";
import { needsPattern, removePattern } from "./pattern.js";
import { chooseRejection } from "./rejection.js";
import { subframeOf } from "./subframe.js";
import type { GroupStack, LightGroup, TargetStacks } from "./types.js";

/** The share of the progress that the stages for the whole target take, in percent. */
const TARGET_PERCENT = 40;
/** The share of a group's progress that learning the sensor's pattern takes, in percent. */
const PATTERN_PERCENT = 50;

/** Stacks each group of a target. The caller must dispose of the result. */
export async function stackTarget(groups: LightGroup[], options: StackingOptions, task: Task): Promise<TargetStacks> {
  const all = groups.flatMap((group) => group.lights.map((light) => subframeOf(light, group)));
  const shared = new Choices(task);
  const matching = await match(all, options, shared, task.part(0, TARGET_PERCENT));
  const layout = layOut(matching, options);

  const held: Disposable[] = [];
  const dispose = (): void => held.forEach((each) => each[Symbol.dispose]());
  const stacks: GroupStack[] = [];
  const rest = task.part(TARGET_PERCENT, 100);
  try {
    for (const [index, group] of groups.entries()) {
      const subframes = layout.subframes.filter((each) => each.group === group);
      const choices = new Choices(task, shared.made);
      const frames = all.filter((each) => each.group === group).map(({ record }) => record);
      const part = rest.part((100 * index) / groups.length, (100 * (index + 1)) / groups.length);
      const combined = subframes.length > 0 ? await stackGroup(subframes, options, choices, part) : undefined;
      if (combined) held.push(combined);
      const failure = combined ? undefined : "all of its frames are left out";
      stacks.push({
        group,
        stack: combined?.stack,
        failure,
        parts: combined?.parts ?? [],
        frames,
        choices: choices.made,
      });
    }
  } catch (error) {
    dispose();
    throw error;
  }
  return { stacks, otherField: [], [Symbol.dispose]: dispose };
}

/** The stages for one group. */
async function stackGroup(
  placed: PlacedSubframe[],
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<Combined> {
  const patternPercent = needsPattern(placed, options) ? PATTERN_PERCENT : 0;
  using corrected = await removePattern(placed, options, choices, task.part(0, patternPercent));
  const subframes = chooseDemosaic(corrected.subframes, options, choices, task);
  const method = chooseRejection(subframes.length, options, choices);
  return await combine(subframes, method, task.part(patternPercent, 100));
}
