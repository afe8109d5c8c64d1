// From the calibrated lights of one target to a linear stack for each filter. Each stage has a file of its own.
// Those for the whole target come first, so that all its stacks share one grid.
import { UserError } from "../../../base/errors.js";
import type { CometMotion } from "../../../imaging/comet/motion.js";
import type { Task } from "../../../runtime/task.js";
import { Choices } from "../../../runtime/choices.js";
import { chooseDemosaic } from "./colours.js";
import { combine, type Combined } from "./combine.js";
import { findComet } from "./comet.js";
import { fitDistortion } from "./distortion.js";
import { chooseGrid, place, withinGrid, type Grid } from "./geometry.js";
import { failedTarget, failureOf, ofGroup, stackGroups } from "./groups.js";
import { withHeaders } from "./header.js";
import { withoutHopeless } from "./hopeless.js";
import { chooseLucky, stackLuckyTarget } from "./lucky.js";
import { match } from "./match.js";
import type { StackingOptions } from "./options.js";
import { needsPattern, removePattern } from "./pattern.js";
import { whyLeftOut } from "./record.js";
import { chooseReference } from "./reference.js";
import { chooseRejection } from "./rejection.js";
import { judgeSky } from "./sky.js";
import { subframeOf, type MatchedSubframe, type Subframe } from "./subframe.js";
import { survey } from "./survey.js";
import { findTrails } from "./trails.js";
import type { LightGroup, TargetStacks } from "./types.js";
import { withoutUnreadable } from "./unreadable.js";

/** The share of the progress that the stages for the whole target take, in percent. */
const TARGET_PERCENT = 30;
/** The share of a group's progress that learning the sensor's pattern takes, in percent. */
const PATTERN_PERCENT = 50;

/** What the stages for the whole target decide. */
interface Layout {
  grid: Grid;
  /** Those that are to be stacked. */
  subframes: MatchedSubframe[];
  otherField: Subframe[];
  comet?: CometMotion;
}

/** Stacks each group of a target. The caller must dispose of the result. */
export async function stackTarget(groups: LightGroup[], options: StackingOptions, task: Task): Promise<TargetStacks> {
  const all = groups.flatMap((group) => group.lights.map((light) => subframeOf(light, group)));
  const target = { groups, all, shared: new Choices(task) };
  let layout: Layout;
  try {
    if (await chooseLucky(target, options, task)) return await stackLuckyTarget(target, options, task);
    layout = await layOut(all, options, target.shared, task.part(0, TARGET_PERCENT));
  } catch (error) {
    const failure = failureOf(error, task);
    // A survey may be half written.
    task.outputs.unstage();
    return failedTarget(target, failure);
  }

  const stacks = await stackGroups(target, task.part(TARGET_PERCENT, 100), (group, choices, part) => {
    const subframes = ofGroup(layout.subframes, group);
    if (subframes.length === 0)
      throw new UserError(
        `all of its frames are left out, ${whyLeftOut(ofGroup(all, group).map(({ record }) => record))}`,
      );
    task.log(`Stacking ${subframes.length} frame(s) of ${group.name}`);
    return withoutUnreadable(subframes, choices, task, (readable) =>
      stackGroup(readable, layout, options, choices, part),
    );
  });
  return { ...stacks, otherField: asGroups(layout.otherField, groups) };
}

/** The stages for the whole target. */
async function layOut(all: Subframe[], options: StackingOptions, choices: Choices, task: Task): Promise<Layout> {
  const surveyed = await survey(all, options, task);
  if (surveyed.length === 0) throw new UserError("None of the lights can be read", { kind: "bad_file" });
  const { subframes: matched, otherField } = await match(surveyed, options, task);
  const usable = withoutHopeless(matched, options, task);
  const adjusted = await fitDistortion(chooseReference(usable, options, choices), options, choices, task);
  const grid = chooseGrid(adjusted, options, choices);
  const subframes = withinGrid(adjusted.subframes, grid, task);
  const comet = await findComet(subframes, grid, options, choices, task.part(100, 100));
  return { grid, subframes, otherField, comet };
}

/** The stages for one group. */
async function stackGroup(
  matched: MatchedSubframe[],
  { grid, comet }: Layout,
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<Combined> {
  const placed = await findTrails(place(matched, grid, options, choices), comet, options, choices, task);
  const patternPercent = needsPattern(placed, options) ? PATTERN_PERCENT : 0;
  using corrected = await removePattern(placed, options, choices, task.part(0, patternPercent));
  const subframes = chooseDemosaic(corrected.subframes, options, choices, task);
  const sky = await judgeSky(subframes, comet !== undefined, options, choices, task);
  const method = chooseRejection(subframes.length, sky, options, choices);
  const combined = await combine(subframes, method, sky, comet, task.part(patternPercent, 100));
  return withHeaders(combined, subframes, grid);
}

/** The subframes' lights, in groups like those that they came in. */
function asGroups(subframes: Subframe[], groups: LightGroup[]): LightGroup[] {
  return groups
    .map((group) => ({ ...group, lights: ofGroup(subframes, group).map(({ light }) => light) }))
    .filter(({ lights }) => lights.length > 0);
}
