// Opens a stored sequence for stacking: picks its frames, and gives each its stored transform and drizzle weights.
import { present } from "../../base/errors.js";
import { openMembers, referenceOf } from "../../io/sequences/members.js";
import { requireSameSize, type Frame } from "../../model/frame.js";
import { registeredChannel, type Sequence } from "../../model/sequence.js";
import type { Task } from "../../runtime/task.js";
import { warnOfMixtures } from "../inventory/guesses.js";
import { openDrizzleWeights } from "../registration/aligned-sequence.js";
import {
  judgeMembers,
  keptMembers,
  withoutUnregistered,
  withStoredRegistration,
  type JudgedMember,
  type MemberFilters,
} from "../registration/stored.js";
import { sampleSequence, saturationFaults } from "../statistics/levels.js";
import type { StackInput } from "./placement.js";

export interface SequenceToStack {
  /** Every member of the sequence. */
  judged: JudgedMember[];
  /** One for each member that is not left out. */
  inputs: StackInput[];
  /** The index in `inputs` of the sequence's reference, or 0 if that is left out. */
  reference: number;
}

/** Logs what it leaves out, and warns of frames that are saturated or do not belong together. */
export async function openForStacking(
  sequence: Sequence,
  filters: MemberFilters,
  task: Task,
): Promise<SequenceToStack> {
  const channel = registeredChannel(sequence);
  const filtered = await judgeMembers(sequence, channel ?? 0, filters, task);
  const judged = channel === undefined ? filtered : withoutUnregistered(filtered);
  const members = keptMembers(judged);
  const unregistered = keptMembers(filtered).length - members.length;
  if (unregistered > 0) task.log(`${unregistered} image(s) did not register and are left out`);

  const opened = await openMembers(sequence, members, task);
  const frames = opened.map(({ frame }) => frame);
  await warnOfMixtures(sequence.name, frames, task);
  await warnOfSaturation(frames, task);
  const coverage = sequence.drizzled ? await openDrizzleWeights(sequence, members, task) : [];
  for (const [index, weights] of coverage.entries()) requireSameSize([weights], present(frames[index]));

  const withFigures =
    channel === undefined
      ? opened.map(({ member, frame }) => ({ frame, registration: member.registration[0] }))
      : await withStoredRegistration(sequence, opened, channel, task);
  return {
    judged,
    inputs: withFigures.map((each, index) => ({ ...each, coverage: coverage[index] })),
    reference: opened.indexOf(referenceOf(sequence, opened)),
  };
}

/** Only frames of integers can be as the camera gave them, so only those show its ceiling. */
async function warnOfSaturation(frames: Frame[], task: Task): Promise<void> {
  const fromCamera = frames.filter(({ bits }) => bits < 32);
  for (const fault of saturationFaults(await sampleSequence(fromCamera, task))) task.log(`Warning: ${fault}`);
}
