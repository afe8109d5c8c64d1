// Writing the sequences that a command makes.
import { present } from "../../base/errors.js";
import { requireRoomForSequence } from "../../io/images/save.js";
import { outputsOf, stageSequences } from "../../io/sequences/write.js";
import type { Frame } from "../../model/frame.js";
import { derive, withSizes, type Member, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";

/** Writes one sequence, as the progress from `from` percent on. */
export async function writeSequence(sequence: Sequence, frames: Frame[], context: Context, from = 0): Promise<void> {
  await stageSequences([{ sequence, frames }], context.part(from, 100));
  await context.commit();
}

/** Writes what `members` of `input` have become, as a sequence for each prefix. This is the command's job. */
export async function deriveSequences(
  input: Sequence,
  members: Member[],
  parts: { prefix: string; frames: Frame[] }[],
  context: Context,
  inTurn = false,
): Promise<void> {
  const results = parts.map(({ prefix, frames }) => ({
    sequence: derive(input, prefix, withSizes(members, frames), present(frames[0]).channels),
    frames,
  }));
  requireRoomForSequence(
    results.flatMap(({ sequence, frames }) => outputsOf(sequence, frames, context)),
    context,
  );
  context.beginJob();
  await stageSequences(results, context, { inTurn });
  await context.commit();
}
