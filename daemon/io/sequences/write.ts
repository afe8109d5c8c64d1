// Writing a sequence: its frames and its .seq file.
import { present } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { describeSize, RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { memberPath, seqPath, type Sequence } from "../../model/sequence.js";
import type { Task } from "../../runtime/task.js";
import { areKeptAsRecipes, fitsExtension, stageIntermediates, stageInTurn, type Output } from "../images/save.js";
import { dropUnusedSources } from "../recipes/sources.js";
import { atCommonDepth, containerPath, stageContainer } from "./container.js";
import { dropLeftovers } from "./leftovers.js";
import { formatSeqFile } from "./seq-file.js";

/** Stages the sequence's .seq file. */
export function stageSeqFile(sequence: Sequence, task: Task): void {
  task.outputs.protect(seqPath(sequence));
  task.outputs.writeText(seqPath(sequence), formatSeqFile(sequence));
}

/** Where each frame goes as the member of `sequence` in the same position. */
export function outputsOf(sequence: Sequence, frames: Frame[], task: Task): Output[] {
  const { container } = sequence;
  if (container) {
    const path = containerPath(sequence, container, task);
    return atCommonDepth(frames, container).map((frame) => ({ frame, path }));
  }
  const extension = fitsExtension(task);
  return frames.map((frame, index) => ({
    frame,
    path: memberPath(sequence, present(sequence.members[index]), extension),
  }));
}

/** A sequence, and the frame that each of its members is to hold. */
export interface NewSequence {
  sequence: Sequence;
  frames: Frame[];
}

/** Stages the frames and .seq files of sequences in one folder. They are logged once the command commits them. */
export async function stageSequences(results: NewSequence[], task: Task, { inTurn = false } = {}): Promise<void> {
  await yieldIfBusy(task.signal);
  const everyOutput = results.flatMap(({ sequence, frames }) => outputsOf(sequence, frames, task));
  const lean = !inTurn && areKeptAsRecipes(everyOutput, task);
  if (!lean && !inTurn && task.settings.get("starpipe.lean"))
    task.log("The frames are written as files, since recipes cannot stand in for lossy compression");
  const outputs = results.flatMap(({ sequence, frames }) =>
    sequence.container ? [] : outputsOf(sequence, frames, task),
  );
  await yieldIfBusy(task.signal);
  if (outputs.length > 0) await (inTurn ? stageInTurn : stageIntermediates)(outputs, task, [0, 100]);
  const sources = results.flatMap(({ frames }) =>
    frames.flatMap(({ recipe: { source } }) => (source.kind === "file" ? [source.path] : [])),
  );
  const share = 100 / results.length;
  for (const [index, { sequence, frames }] of results.entries()) {
    const kind = sequence.container;
    const span: [number, number] = [index * share, (index + 1) * share];
    if (kind)
      await stageContainer({ path: containerPath(sequence, kind, task), kind, frames }, task, {
        span,
        inTurn,
        lean,
      });
    const compressed = !lean && kind !== "ser" && task.settings.get("compression.enabled");
    dropLeftovers(sequence, task, sources);
    await yieldIfBusy(task.signal);
    stageSeqFile({ ...sequence, compressed }, task);
  }
  task.afterCommit(() => {
    dropUnusedSources(present(results[0]).sequence.folder, RECIPE_EXTENSION);
    for (const { sequence, frames } of results) {
      const kind = lean ? "recipes" : sequence.container ? "images in one file" : "files";
      task.log(`Saved the sequence ${sequence.name}: ${frames.length} ${kind}, ${describeSize(present(frames[0]))}`);
    }
    task.log("Sequence processing succeeded.");
  });
}
