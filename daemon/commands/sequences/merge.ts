import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import * as z from "zod";
import { present, UserError } from "../../errors.js";
import { stageLink } from "../preprocessing/convert.js";
import { recipePath } from "../../frames/open.js";
import { RECIPE_EXTENSION } from "../../frames/recipe-file.js";
import { requireRoomForSequence, stageIntermediates } from "../../frames/save.js";
import type { Sequence } from "../../sequences/sequence.js";
import * as store from "../../sequences/store.js";
import { defineCommand } from "../framework/command.js";

export const mergeCommand = defineCommand({
  name: "merge",
  help: [
    "Makes the sequence OUTPUT of all frames of the others, in the order given. They must be of one size. The new files are symbolic links, and registration data is not carried over.",
  ],
  words: { rest: z.array(z.string()).describe("SEQUENCE SEQUENCE... OUTPUT") },
  async run({ rest }, context) {
    if (rest.length < 3) throw new UserError("merge: two sequences and a name for the output are needed");
    const target = context.session.resolve(present(rest.at(-1)).replace(/_?(\.seq)?$/, "_"));
    const [folder, name] = [dirname(target), basename(target)];
    let opened: (store.MemberFrame & { path: string })[] = [];
    for (const argument of rest.slice(0, -1)) {
      const input = store.findSequence(argument, context);
      if (input.folder === folder && input.name === name)
        throw new UserError(`merge: ${name} is one of the inputs and would be replaced; choose another name`);
      opened = opened.concat(await store.openMembers(input, input.members, context));
    }
    const frames = opened.map(({ frame }) => frame);
    store.requireSameSize(frames, present(frames[0]));
    const members = opened.map((_, index) => ({ number: index + 1, included: true, registration: [] }));
    const output: Sequence = { folder, name, digits: 5, channels: present(frames[0]).channels, members };
    const files = store.outputsOf(output, frames, context).map((file, index) => {
      const { path } = present(opened[index]);
      return { ...file, original: path.endsWith(RECIPE_EXTENSION) ? undefined : realpathSync.native(path) };
    });
    const originals = new Set(files.map(({ original }) => original));
    const clash = files.find(
      ({ path }) => lstatSync(path, { throwIfNoEntry: false })?.isFile() && originals.has(realpathSync.native(path)),
    );
    if (clash) throw new UserError(`merge: ${clash.path} is one of the inputs and would be replaced`);
    const computed = files.filter(({ original }) => !original);
    requireRoomForSequence(computed, context);

    context.beginJob();
    for (const { original, path } of files) {
      if (!original) continue;
      await stageLink(original, path, context);
      context.outputs.supersede(recipePath(path));
    }
    await stageIntermediates(computed, context, [0, 100]);
    store.stageSeqFile(output, context);
    await context.commit();
    context.log(`Merged ${rest.length - 1} sequences into ${name}: ${frames.length} images`);
  },
});
