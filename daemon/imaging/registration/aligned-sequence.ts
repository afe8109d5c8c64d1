// Aligned frames as a sequence on disk. The weights of drizzled frames go to the folder `drizztmp`.
import { errorText, present, reworded } from "../../base/errors.js";
import { requireRoomForSequence, stageIntermediates, type Output } from "../../io/images/save.js";
import { openMembers, type MemberFrame } from "../../io/sequences/members.js";
import { outputsOf, stageSequences, type NewSequence } from "../../io/sequences/write.js";
import type { Frame } from "../../model/frame.js";
import { derive, weightFolder, withSizes, type Member, type Sequence } from "../../model/sequence.js";
import type { Task } from "../../runtime/task.js";
import type { AlignedFrame } from "./align.js";
import { onChannel } from "./stored.js";

/** The share of the progress that writing the weights takes, in percent. They have a quarter of a frame's bytes. */
const WEIGHTS_PERCENT = 20;
const GREEN = 1;

export interface AlignedSequence extends NewSequence {
  /** Empty unless the frames are drizzled. */
  weights: Output[];
}

/** Where aligned frames come from, and what their sequence is to be called. */
export interface AlignedOrigin {
  sequence: Sequence;
  /** The member and frame that each aligned frame was made of. */
  originals: MemberFrame[];
  /** The channel that was registered. */
  channel: number;
  prefix: string;
}

/** Lays out the new sequence, and throws if the disk has no room for it. */
export function planAlignedSequence(aligned: AlignedFrame[], origin: AlignedOrigin, task: Task): AlignedSequence {
  const frames = aligned.map(({ frame }) => frame);
  const members = aligned.map(({ frame, registration }, index): Member => {
    const original = present(origin.originals[index]);
    // Drizzling makes a raw colour frame RGB, and its stars were found in green.
    const channel = frame.channels > original.frame.channels ? GREEN : origin.channel;
    return { number: original.member.number, included: true, registration: onChannel(channel, registration) };
  });
  const coverage = aligned.flatMap((each) => each.coverage ?? []);
  const derived = derive(origin.sequence, origin.prefix, withSizes(members, frames), present(frames[0]).channels);
  const sequence = { ...derived, drizzled: coverage.length > 0 };
  const weights = outputsOf(weightSequence(sequence), coverage, task);
  requireRoomForSequence([...outputsOf(sequence, frames, task), ...weights], task);
  return { sequence, frames, weights };
}

/** Stages the frames, their weights and the .seq file. */
export async function stageAlignedSequence({ sequence, frames, weights }: AlignedSequence, task: Task): Promise<void> {
  const framesFrom = weights.length > 0 ? WEIGHTS_PERCENT : 0;
  if (weights.length > 0) await stageIntermediates(weights, task, [0, framesFrom]);
  await stageSequences([{ sequence, frames }], task.part(framesFrom, 100));
}

/** For each of these members of a drizzled sequence, the weights of its samples. */
export async function openDrizzleWeights(sequence: Sequence, members: Member[], task: Task): Promise<Frame[]> {
  try {
    return (await openMembers(weightSequence(sequence), members, task)).map(({ frame }) => frame);
  } catch (error) {
    throw reworded(error, `The drizzle weights cannot be read: ${errorText(error)}`);
  }
}

/** The weights are a sequence of their own, of plain files, without a .seq file. */
function weightSequence({ folder, name, digits, channels, members }: Sequence): Sequence {
  return { folder: weightFolder({ folder }), name, digits, channels, members };
}
