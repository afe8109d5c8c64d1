// Adds a frame to a stack's pixels, and says what was found in it. A young stack is offered its frames again, so that
// the first of them are judged by those that came after.
import type { LiveAddition, LiveLight, Matched } from "../../base/core-types.js";
import { errorText } from "../../base/errors.js";
import { MIN_REPORTED_OBSTRUCTION } from "../../imaging/sky/judge.js";
import { logTrails } from "../../imaging/trails/mask.js";
import type { Frame } from "../../model/frame.js";
import type { Logger, Task } from "../../runtime/task.js";
import { nameOf } from "./entry.js";
import type { Candidate, Intake } from "./intake.js";
import type { Journal } from "./journal.js";
import { Reopener } from "./opening.js";
import type { Stack } from "./stack.js";

/** With this many frames, the core has just judged all of them together. */
const RESTACKED_AT = [2, 4, 8, 16];

/** A frame that is known to match a stack. */
interface Joining {
  stack: Stack;
  candidate: Candidate;
  matched: Matched;
}

/** The frames that a stack has. */
interface Earlier {
  first?: Frame;
  lights: LiveLight[];
}

/** The stack must be in memory. The caller counts the frame. */
export async function addFrame(joining: Joining, journal: Journal, intake: Intake, task: Task): Promise<void> {
  const { stack, candidate, matched } = joining;
  const frames = stack.added + 1;
  const earlier = RESTACKED_AT.includes(frames) ? await reopenFrames(stack, journal, intake, task) : { lights: [] };
  const addition = await task.run("liveAdd", {
    handles: stack.handles,
    candidate: candidate.handle,
    matched,
    followsDistortion: journal.heading.settings.transf === "homography",
    earlier: earlier.lights,
    masters: intake.masters,
  });
  logTrails(candidate.frame, addition.trails, task);
  if (addition.obstructed >= MIN_REPORTED_OBSTRUCTION)
    task.log(`${candidate.frame.name} is obstructed, and ${Math.ceil(100 * addition.obstructed)}% of it is left out`);
  logRestacking(addition, frames, earlier.first, task);
}

/** Gives no lights unless all can be opened. */
async function reopenFrames(stack: Stack, journal: Journal, intake: Intake, task: Task): Promise<Earlier> {
  const entries = journal.entries.filter((entry) => !entry.skipped && entry.stack === stack.id);
  const reopener = new Reopener();
  const earlier: Earlier = { lights: [] };
  for (const entry of entries.slice(0, stack.added)) {
    try {
      const light = await reopener.open(entry, task);
      earlier.first ??= light;
      earlier.lights.push(await intake.describeAgain(light, entry, task));
    } catch (error) {
      task.signal.throwIfAborted();
      task.log(`The first frames are not stacked again, for want of ${nameOf(entry)}: ${errorText(error)}`);
      return { lights: [] };
    }
  }
  return earlier;
}

function logRestacking(addition: LiveAddition, frames: number, first: Frame | undefined, logger: Logger): void {
  const { restacking, restackingFailure } = addition;
  if (restackingFailure) logger.log(`Warning: The first frames were not all stacked again: ${restackingFailure}`);
  if (!restacking || !first) return;
  if (frames === RESTACKED_AT[0]) logTrails(first, restacking.firstTrails, logger);
  const removed = [restacking.hasDistortion && "the distortion", restacking.hasPattern && "the sensor's pattern"];
  const without = removed.filter(Boolean).join(" and ");
  logger.log(`The first ${frames} frames are stacked again${without && `, without ${without}`}`);
}
