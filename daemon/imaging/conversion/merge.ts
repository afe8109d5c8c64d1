// Makes one sequence of the frames of several. `planMerge` opens and checks them, and `stageMerge` writes.
import { basename, dirname } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { fitsExtension, losslessPath } from "../../io/images/save.js";
import { containerPath } from "../../io/sequences/container.js";
import {
  linkExtension,
  planGathering,
  stageGathering,
  type Gathered,
  type Gathering,
} from "../../io/sequences/gather.js";
import { dropLeftovers } from "../../io/sequences/leftovers.js";
import { openMembers } from "../../io/sequences/members.js";
import { stageSeqFile } from "../../io/sequences/write.js";
import { RECIPE_EXTENSION, requireSameSize, type Frame } from "../../model/frame.js";
import { memberPath, type Member, type Sequence } from "../../model/sequence.js";
import { conversionLine, conversionListPath } from "../../runtime/files/conversion-list.js";
import type { Task } from "../../runtime/task.js";
import { warnOfMixtures } from "../inventory/guesses.js";
import { FRAME_NUMBER_DIGITS } from "./convert.js";

/** A merge that has passed every check. */
export interface Merge extends Gathering {
  output: Sequence;
}

interface MergedFrame {
  frame: Frame;
  input: string;
  /** Whether its file holds this frame alone. */
  hasOwnFile: boolean;
}

/** Plans the sequence `outputName`. It is one file if all inputs are files of one kind. Nothing is written yet. */
export async function planMerge(inputs: Sequence[], outputName: string, task: Task): Promise<Merge> {
  const firstContainer = inputs[0]?.container;
  const container = inputs.every((input) => input.container === firstContainer) ? firstContainer : undefined;
  const target = task.resolve(
    container ? outputName.replace(/\.(seq|ser|fits?|fts)$/, "") : outputName.replace(/\.seq$/, "").replace(/_?$/, "_"),
  );
  const folder = dirname(target);
  const name = basename(target);

  const merged: MergedFrame[] = [];
  for (const input of inputs) {
    if (input.folder === folder && input.name === name)
      throw new UserError(`merge: ${name} is one of the inputs and would be replaced; choose another name`);
    for (const { frame, path } of await openMembers(input, input.members, task))
      merged.push({ frame, input: path, hasOwnFile: !input.container });
  }
  const frames = merged.map(({ frame }) => frame);
  const first = present(frames[0]);
  requireSameSize(frames, first);
  await warnOfMixtures(name, frames, task);

  // The images of one file are counted from 0, and numbered files from 1.
  const firstNumber = container ? 0 : 1;
  const members = merged.map((_, index) => ({ number: firstNumber + index, included: true, registration: [] }));
  const digits = container ? 0 : FRAME_NUMBER_DIGITS;
  const output: Sequence = { folder, name, digits, channels: first.channels, members, container };
  const files = merged.map((each, index) => asMember(each, output, present(members[index]), task));
  if (!container) task.outputs.protect(conversionListPath(folder, name));
  return { ...planGathering(files, output, container, task), output };
}

/** Stages the frames, the .seq file and, for numbered files, the list of where each came from. */
export async function stageMerge(merge: Merge, task: Task): Promise<void> {
  const { files, output } = merge;
  await stageGathering(merge, task);
  const inputs = files.map(({ input }) => input);
  dropLeftovers(output, task, inputs);
  stageSeqFile({ ...output, compressed: files.every(({ path }) => path.endsWith(".fz")) }, task);
  if (output.container) return;
  const lines = files.map(({ input, path }) => conversionLine(input, basename(path)));
  task.outputs.writeText(conversionListPath(output.folder, output.name), lines.join(""));
}

function asMember({ frame, input, hasOwnFile }: MergedFrame, output: Sequence, member: Member, task: Task): Gathered {
  if (output.container) return { frame, input, path: containerPath(output, output.container, task), as: "file" };
  if (hasOwnFile && !input.endsWith(RECIPE_EXTENSION) && !("hinted" in frame))
    return { frame, input, path: memberPath(output, member, linkExtension(input, task)), as: "link" };
  const path = memberPath(output, member, fitsExtension(task));
  // A recipe is copied where a file would be linked, so the copy must not lose anything.
  return { frame, input, path: hasOwnFile ? losslessPath({ frame, path }, task) : path, as: "intermediate" };
}
