// The Moon and planets. Where the frames show a surface and no stars, this takes the place of all other stages.
import { present } from "../../../base/errors.js";
import { showsSurface } from "../../../imaging/lucky/detect.js";
import { rankFrames, type RankResult } from "../../../imaging/lucky/rank.js";
import { keptPercentOf, stackLucky, USUAL_KEPT_PERCENT } from "../../../imaging/lucky/stack.js";
import { DEFAULT_RESAMPLING, matrixToReference, resampled } from "../../../imaging/registration/alignment.js";
import { describeSize, sameSize, type Frame } from "../../../model/frame.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, Choices, type Choice } from "../../../runtime/choices.js";
import type { Combined } from "./combine.js";
import { failureOf, ofGroup, stackGroups, type Target } from "./groups.js";
import { inapplicableOptions, type StackingOptions } from "./options.js";
import { leaveOut, subframeOf, type Subframe } from "./subframe.js";
import type { GroupStack, LightGroup, TargetStacks } from "./types.js";
import { withoutUnreadable } from "./unreadable.js";

/** The share of a group's progress that ranking takes, in percent. */
const RANKING_PERCENT = 30;

/** Whether a target is stacked as a surface. Options for the other kind of target get a warning. */
export async function chooseLucky({ groups, shared }: Target, options: StackingOptions, task: Task): Promise<boolean> {
  const largest = groups.reduce((best, group) => (group.lights.length > best.lights.length ? group : best));
  const isLucky = options.lucky ? options.lucky === "on" : await looksLucky(largest, task);
  for (const name of inapplicableOptions(options, isLucky))
    task.log(`Warning: -${name} does not apply, as ${largest.name} is ${isLucky ? "" : "not "}the Moon or a planet`);
  const reason = options.lucky ? AS_ASKED : "the frames show a surface and no stars";
  if (isLucky) shared.add({ subject: "Method", value: "lucky imaging", reason, option: "-lucky=" });
  return isLucky;
}

function looksLucky(group: LightGroup, task: Task): Promise<boolean> {
  // A later stage names any damaged file, so these subframes and their records are thrown away.
  const subframes = group.lights.map((light) => subframeOf(light, group));
  const silent = { log: (): void => undefined };
  return withoutUnreadable(subframes, new Choices(silent), silent, (readable) =>
    showsSurface(framesOf(readable), task),
  );
}

function framesOf(subframes: Subframe[]): Frame[] {
  return subframes.map(({ frame }) => frame);
}

/** Stacks each group, and puts the stacks on one grid. The caller must dispose of the result. */
export async function stackLuckyTarget(target: Target, options: StackingOptions, task: Task): Promise<TargetStacks> {
  const result = await stackGroups(target, task, (group, choices, part) =>
    withoutUnreadable(ofOneSize(ofGroup(target.all, group), task), choices, task, (readable) =>
      stackGroup(readable, options, choices, part),
    ),
  );
  try {
    await shareGrid(
      result.stacks.filter(({ stack }) => stack),
      task,
    );
    return result;
  } catch (error) {
    result[Symbol.dispose]();
    throw error;
  }
}

async function stackGroup(
  subframes: Subframe[],
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<Combined> {
  const ranking = await rankFrames(framesOf(subframes), task.part(0, RANKING_PERCENT));
  for (const [index, { registration, brightness, failure }] of ranking.outcomes.entries()) {
    const subframe = present(subframes[index]);
    if (failure) leaveOut(subframe, failure, task);
    else Object.assign(subframe.record, { sharpness: registration.quality, transparency: brightness });
  }
  const used = subframes.filter((_, index) => !ranking.outcomes[index]?.failure);
  const luckyOptions = {
    reference: ranking.matched.indexOf(ranking.reference),
    keptPercent: chooseShare(used.length, options, choices),
    alignsColours: !options.norgbalign,
  };
  const stack = await stackLucky(ranking.matched, luckyOptions, task.part(RANKING_PERCENT, 100));
  for (const [index, { record }] of used.entries()) record.weight = stack.weights[index];
  if (stack.frame.channels > 1) choices.add(colourChoice(options));
  return { stack: stack.frame, parts: [], [Symbol.dispose]: () => stack[Symbol.dispose]() };
}

/** Leaves out the frames that differ in size from the one in the middle of the film. */
function ofOneSize(subframes: Subframe[], task: Task): Subframe[] {
  const model = present(subframes[subframes.length >> 1]).frame;
  for (const subframe of subframes.filter(({ frame }) => !sameSize(frame, model)))
    leaveOut(subframe, `it has ${describeSize(subframe.frame)}, and others ${describeSize(model)}`, task);
  return subframes.filter(({ frame }) => sameSize(frame, model));
}

function chooseShare(frames: number, { keep }: StackingOptions, choices: Choices): number {
  const percent = keep ?? keptPercentOf(frames);
  const ownReason =
    percent > USUAL_KEPT_PERCENT ? `there are only ${frames} frames` : "more would blur and fewer leave noise";
  const reason = keep ? AS_ASKED : ownReason;
  choices.add({ subject: "Kept", value: `the sharpest ${percent}% of each place`, reason, option: "-keep=" });
  return percent;
}

function colourChoice({ norgbalign }: StackingOptions): Choice {
  return {
    subject: "Colours",
    value: norgbalign ? "not aligned" : "aligned to green",
    reason: norgbalign ? AS_ASKED : "the air bends each colour differently",
    option: "-norgbalign",
  };
}

/** Moves the stacks of a target's filters onto one of them. */
async function shareGrid(groups: GroupStack[], task: Task): Promise<void> {
  if (groups.length < 2) return;
  const stacks = groups.map(({ stack }) => present(stack));
  let ranking: RankResult;
  try {
    ranking = await rankFrames(stacks, task.part(100, 100));
  } catch (error) {
    return task.log(`Warning: the stacks of the filters are not aligned to each other: ${failureOf(error, task)}`);
  }
  for (const group of groups) {
    const matched = ranking.matched.find(({ frame }) => frame === group.stack);
    if (!matched) {
      task.log(`Warning: ${group.group.name} does not match the other filters, and is not aligned to them`);
      continue;
    }
    const { width, height } = matched.frame;
    const geometry = { matrix: matrixToReference(ranking.reference, matched), distortions: [], width, height };
    group.stack = resampled(matched.frame, geometry, DEFAULT_RESAMPLING);
  }
}
