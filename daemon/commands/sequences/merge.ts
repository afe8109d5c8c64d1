import { basename, dirname } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { remaining } from "../../base/schemas.js";
import { warnOfMixtures } from "../../imaging/inventory/guesses.js";
import { fitsExtension, losslessPath } from "../../io/images/save.js";
import { containerPath } from "../../io/sequences/container.js";
import { findSequence } from "../../io/sequences/find.js";
import { dropLeftovers } from "../../io/sequences/leftovers.js";
import { openMembers, type MemberFrame } from "../../io/sequences/members.js";
import { stageSeqFile } from "../../io/sequences/write.js";
import { RECIPE_EXTENSION, requireSameSize } from "../../model/frame.js";
import { memberPath, type Sequence } from "../../model/sequence.js";
import { defineCommand } from "../framework/command.js";
import { gather, linkExtension, type Gathered } from "../framework/gather.js";

export const mergeCommand = defineCommand({
  name: "merge",
  help: [
    "Makes the sequence OUTPUT of all frames of the others, in the order given. They must be of one size, and registration data is not carried over.",
    "Films give a film, and FITS sequences in one file another such. Otherwise the new files are symbolic links where they can be.",
  ],
  words: { rest: remaining("SEQUENCE SEQUENCE... OUTPUT") },
  validate({ rest }) {
    if (rest.length < 3) throw new UserError("merge: two sequences and a name for the output are needed");
  },
  reads: ({ rest }) => rest.slice(0, -1),
  makes: ({ rest }) => rest.slice(-1),
  async run({ rest }, context) {
    const inputs = rest.slice(0, -1).map((argument) => findSequence(argument, context));
    const container = inputs.every((input) => input.container === inputs[0]?.container)
      ? inputs[0]?.container
      : undefined;
    const given = present(rest.at(-1)).replace(container ? /\.(seq|ser|fits?|fts)$/ : /\.seq$/, "");
    const target = context.resolve(container ? given : given.replace(/_?$/, "_"));
    const [folder, name] = [dirname(target), basename(target)];
    let opened: (MemberFrame & { path: string; alone: boolean })[] = [];
    for (const input of inputs) {
      if (input.folder === folder && input.name === name)
        throw new UserError(`merge: ${name} is one of the inputs and would be replaced; choose another name`);
      const own = await openMembers(input, input.members, context);
      opened = opened.concat(own.map((each) => ({ ...each, alone: !input.container })));
    }
    const frames = opened.map(({ frame }) => frame);
    requireSameSize(frames, present(frames[0]));
    warnOfMixtures(name, frames, context);
    const [first, digits] = container ? [0, 0] : [1, 5];
    const members = opened.map((_, index) => ({ number: first + index, included: true, registration: [] }));
    const output: Sequence = { folder, name, digits, channels: present(frames[0]).channels, members, container };
    const files = opened.map(({ frame, path: input, alone }, index): Gathered => {
      if (container) return { frame, input, path: containerPath(output, container, context), as: "file" };
      const linked = alone && !input.endsWith(RECIPE_EXTENSION) && !("hinted" in frame);
      const extension = linked ? linkExtension(input, context) : fitsExtension(context);
      const path = memberPath(output, present(members[index]), extension);
      if (linked) return { frame, input, path, as: "link" };
      // A recipe is copied where a file would be linked, so the copy must not lose anything.
      return { frame, input, path: alone ? losslessPath({ frame, path }, context) : path, as: "intermediate" };
    });
    await gather(files, output, container, context);
    dropLeftovers(
      output,
      context,
      files.map(({ input }) => input),
    );
    stageSeqFile({ ...output, compressed: files.every(({ path }) => path.endsWith(".fz")) }, context);
    await context.commit();
    context.log(`Merged ${rest.length - 1} sequences into ${name}: ${frames.length} images`);
  },
});
