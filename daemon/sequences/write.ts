// Writing a sequence: its frames and its .seq file.
import { present } from "../errors.js";
import { describeSize, type Frame } from "../frames/frame.js";
import {
  areKeptAsRecipes,
  fitsExtension,
  requireRoomForSequence,
  stageIntermediates,
  stageInTurn,
  type Output,
} from "../frames/save.js";
import { RECIPE_EXTENSION } from "../recipes/file.js";
import { dropUnusedSources } from "../recipes/sources.js";
import type { Context } from "../session/context.js";
import { atCommonDepth, containerPath, stageContainer } from "./container.js";
import { dropLeftovers } from "./leftovers.js";
import { formatSeqFile } from "./seq-file.js";
import { derive, memberPath, seqPath, withSizes, type Member, type Sequence } from "./sequence.js";

export function stageSeqFile(sequence: Sequence, context: Context): void {
  context.outputs.protect(seqPath(sequence));
  context.outputs.writeText(seqPath(sequence), formatSeqFile(sequence));
}

/** Where each frame goes as the member of `sequence` in the same position. */
export function outputsOf(sequence: Sequence, frames: Frame[], context: Context): Output[] {
  const { container } = sequence;
  if (container) {
    const path = containerPath(sequence, container, context);
    return atCommonDepth(frames, container).map((frame) => ({ frame, path }));
  }
  const extension = fitsExtension(context);
  return frames.map((frame, index) => ({
    frame,
    path: memberPath(sequence, present(sequence.members[index]), extension),
  }));
}

/** Writes the frames and .seq files of sequences in one folder, and commits all that the command has staged. */
async function writeSequences(
  results: { sequence: Sequence; frames: Frame[] }[],
  context: Context,
  { from = 0, inTurn = false } = {},
): Promise<void> {
  const everyOutput = results.flatMap(({ sequence, frames }) => outputsOf(sequence, frames, context));
  const lean = !inTurn && areKeptAsRecipes(everyOutput, context);
  if (!lean && !inTurn && context.session.settings.get("starpipe.lean"))
    context.log("The frames are written as files, since recipes cannot stand in for lossy compression");
  const outputs = results.flatMap(({ sequence, frames }) =>
    sequence.container ? [] : outputsOf(sequence, frames, context),
  );
  if (outputs.length > 0) await (inTurn ? stageInTurn : stageIntermediates)(outputs, context, [from, 100]);
  const sources = results.flatMap(({ frames }) =>
    frames.flatMap(({ recipe: { source } }) => (source.kind === "file" ? [source.path] : [])),
  );
  const share = (100 - from) / results.length;
  for (const [index, { sequence, frames }] of results.entries()) {
    const kind = sequence.container;
    const span: [number, number] = [from + index * share, from + (index + 1) * share];
    if (kind)
      await stageContainer({ path: containerPath(sequence, kind, context), kind, frames }, context, {
        span,
        inTurn,
        lean,
      });
    const compressed = !lean && kind !== "ser" && context.session.settings.get("compression.enabled");
    dropLeftovers(sequence, context, sources);
    stageSeqFile({ ...sequence, compressed }, context);
  }
  await context.commit();
  dropUnusedSources(present(results[0]).sequence.folder, RECIPE_EXTENSION);
  for (const { sequence, frames } of results) {
    const kind = lean ? "recipes" : sequence.container ? "images in one file" : "files";
    context.log(`Saved the sequence ${sequence.name}: ${frames.length} ${kind}, ${describeSize(present(frames[0]))}`);
  }
  context.log("Sequence processing succeeded.");
}

export function writeSequence(sequence: Sequence, frames: Frame[], context: Context, from = 0): Promise<void> {
  return writeSequences([{ sequence, frames }], context, { from });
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
  await writeSequences(results, context, { inTurn });
}
