// Calibrates, stacks and saves one target. A failure is recorded in the outcomes of its stacks, and the run goes on.
import { join } from "node:path";
import { present } from "../../base/errors.js";
import { requireRoom, stageFitsFiles } from "../../io/images/save.js";
import type { Frame } from "../../model/frame.js";
import { exposureOf } from "../../model/headers/exposure.js";
import type { Logger, Task } from "../../runtime/task.js";
import { calibratedLights, recordsOf, type Calibrating } from "./lights.js";
import { describeStack, logMasters } from "./log.js";
import type { AutostackOptions } from "./options.js";
import type { OutFolder } from "./out-folder.js";
import type { RunOutcome, StackOutcome } from "./outcome.js";
import { stagePictures } from "./pictures.js";
import { newOutcome, type PlannedTarget, type TargetNames } from "./plan.js";
import { failureOf } from "./stacking/groups.js";
import { whyLeftOut } from "./stacking/record.js";
import { isReference } from "./stacking/reference.js";
import { stackTarget } from "./stacking/target.js";
import type { GroupStack, LightGroup } from "./stacking/types.js";

/** Where in a target's progress the calibration and the stacking end, in percent. */
const CALIBRATED_PERCENT = 15;
const STACKED_PERCENT = 90;
/** A stack that lacks more than this share of its frames may not be what the user expects, and gets a warning. */
const MAX_USUAL_LOSS = 0.5;

/** What all targets of a run share. */
export interface Run extends Calibrating {
  options: AutostackOptions;
  out: OutFolder;
  names: TargetNames;
  outcome: RunOutcome;
}

/** The lights of a stack that is about to be made. */
interface Pending {
  group: LightGroup;
  outcome: StackOutcome;
}

/** Runs one stage. If it fails, so do these stacks, and what it has staged is dropped. Only a cancel is thrown. */
async function orFail<T>(outcomes: StackOutcome[], task: Task, stage: () => Promise<T>): Promise<T | undefined> {
  try {
    return await stage();
  } catch (error) {
    const failure = failureOf(error, task);
    task.outputs.unstage();
    for (const outcome of outcomes.filter(({ file }) => !file)) outcome.failure = failure;
    task.log(`${outcomes.map(({ name }) => name).join(", ")}: ${failure}`);
    return undefined;
  }
}

function labelled(frame: Frame, { target, filter }: StackOutcome): Frame {
  const header = frame.header.with("OBJECT", target, "Name of the target");
  return { ...frame, header: header.with("FILTER", filter ?? "none", "Name of the filter") };
}

/** Writes and commits a stack and its parts, and gives the stack as it was written. */
async function save({ stack, parts }: GroupStack, outcome: StackOutcome, out: OutFolder, task: Task): Promise<Frame> {
  const main = { frame: labelled(present(stack), outcome), path: join(out.path, `${outcome.name}.fit`), result: {} };
  const others = parts.map(({ name, frame }) => {
    return { frame: labelled(frame, outcome), path: out.partPath(outcome.name, name), result: {} };
  });
  requireRoom([main, ...others]);
  await stageFitsFiles([main, ...others], task);
  await out.commit();
  outcome.file = main.path;
  outcome.parts = others.map(({ path }) => path);
  return main.frame;
}

function record(result: GroupStack, outcome: StackOutcome, elsewhere: LightGroup[], logger: Logger): void {
  const moved = new Set(elsewhere.flatMap(({ lights }) => lights.map(({ path, frame }) => `${path} ${frame.name}`)));
  const frames = [...result.frames.filter(({ path, name }) => !moved.has(`${path} ${name}`)), ...outcome.frames];
  outcome.frames = frames.sort((a, b) => (a.time && b.time ? Date.parse(a.time) - Date.parse(b.time) : 0));
  outcome.exposureSeconds = result.stack ? exposureOf(result.stack.header).seconds : 0;
  outcome.choices = result.choices;
  outcome.failure = result.failure;
  if (result.failure && frames.length > 0) logger.log(`${outcome.name}: ${result.failure}`);

  const leftOut = frames.filter((frame) => frame.leftOut).length;
  if (!result.stack || leftOut <= MAX_USUAL_LOSS * frames.length) return;
  const warning = `${leftOut} of its ${frames.length} frames are left out, ${whyLeftOut(frames)}`;
  outcome.warnings.push(warning);
  logger.log(`Warning: ${outcome.name}: ${warning}`);
}

/** The lights that turned out to show another part of the sky become a target of their own. */
function asOtherTarget(groups: LightGroup[], earlier: Pending[], run: Run): Pending[] {
  const targetName = run.names.take(present(earlier[0]).outcome.target);
  return groups.map((group) => {
    const from = present(earlier.find((each) => each.group.name === group.name)).outcome;
    const name = run.out.freeName(targetName + from.name.slice(from.targetName.length));
    const outcome = newOutcome(from.target, targetName, from.filter, name);
    outcome.masters = from.masters.map((use) => ({ ...use, lights: Math.min(use.lights, group.lights.length) }));
    outcome.warnings.push(`its lights show another part of the sky than those of ${from.name}`);
    run.outcome.stacks.push(outcome);
    // A filter whose lights have all moved has no stack to miss.
    if (from.frames.length === 0) run.outcome.stacks.splice(run.outcome.stacks.indexOf(from), 1);
    return { group: { ...group, name }, outcome };
  });
}

/** Stacks lights on one grid and saves the results. It gives the lights that show another part of the sky. */
async function stackAndSave(pending: Pending[], run: Run, task: Task): Promise<LightGroup[]> {
  const { options, out } = run;
  const groups = pending.map(({ group }) => group);
  const hasReference = groups.some(({ lights }) => lights.some(({ path }) => isReference(path, options)));
  const chosen = { ...options, reference: hasReference ? options.reference : undefined, cacheFolder: out.surveys };
  using results = await stackTarget(groups, chosen, task.part(0, STACKED_PERCENT));
  await out.commit();

  const saved: { outcome: StackOutcome; frame: Frame }[] = [];
  for (const [index, result] of results.stacks.entries()) {
    const { outcome } = present(pending[index]);
    record(result, outcome, results.otherField, task);
    const frame = result.stack && (await orFail([outcome], task, () => save(result, outcome, out, task)));
    if (frame) saved.push({ outcome, frame });
  }
  const { target } = present(pending[0]).outcome;
  run.outcome.pictures.push(...(await stagePictures(target, saved, out, options, task.part(STACKED_PERCENT, 100))));
  await out.commit();
  return results.otherField;
}

/** Makes the stacks of one target, and commits each as it is done. */
export async function runTarget({ stacks }: PlannedTarget, run: Run, task: Task): Promise<void> {
  const held: Disposable[] = [];
  try {
    let pending: Pending[] = [];
    for (const [index, stack] of stacks.entries()) {
      const { outcome } = stack;
      task.log(describeStack(outcome, stack.lights.length));
      const part = task.part(0, CALIBRATED_PERCENT).share(index, stacks.length);
      const lights = await orFail([outcome], task, () => calibratedLights(stack, run, held, part));
      if (!lights) outcome.frames = await recordsOf(stack, task);
      logMasters(outcome, task);
      if (lights?.length) pending.push({ group: { name: outcome.name, lights }, outcome });
      else outcome.failure ??= "none of its lights can be read";
    }
    let part = task.part(CALIBRATED_PERCENT, 100);
    while (pending.length > 0) {
      const outcomes = pending.map(({ outcome }) => outcome);
      const others = await orFail(outcomes, task, () => stackAndSave(pending, run, part));
      pending = others?.length ? asOtherTarget(others, pending, run) : [];
      part = task.part(100, 100);
    }
  } finally {
    for (const each of held) each[Symbol.dispose]();
  }
}
