// `merge`. The work is in imaging/conversion.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { remaining } from "../../base/schemas.js";
import { planMerge, stageMerge } from "../../imaging/conversion/merge.js";
import { findSequence } from "../../io/sequences/find.js";
import type { Sequence } from "../../model/sequence.js";
import { defineCommand } from "../framework/command.js";
import { label } from "../framework/data.js";
import { gatheredData, gatheredField } from "../preprocessing/frame-data.js";

export const mergeCommand = defineCommand({
  name: "merge",
  help: [
    "Makes the sequence OUTPUT of all frames of the others, in the order given. They must be of one size, and registration data is not carried over.",
    "Films give a film, and FITS sequences in one file another such. Otherwise the new files are symbolic links where they can be, and `OUTPUT_conversion.txt` lists where each came from.",
  ],
  words: { rest: remaining("SEQUENCE SEQUENCE... OUTPUT") },
  validate({ rest }) {
    if (rest.length < 3) throw new UserError("merge: two sequences and a name for the output are needed");
  },
  reads: ({ rest }) => rest.slice(0, -1),
  makes: ({ rest }) => rest.slice(-1),
  data: z.object({ output: label("The name of the new sequence"), frames: gatheredField }),
  async run({ rest }, context) {
    const inputs: Sequence[] = [];
    for (const argument of rest.slice(0, -1)) inputs.push(await findSequence(argument, context));
    const merge = await planMerge(inputs, present(rest.at(-1)), context);
    context.beginJob();
    await stageMerge(merge, context);
    await context.commit();
    const { name } = merge.output;
    context.log(`Merged ${inputs.length} sequences into ${name}: ${merge.files.length} images`);
    return { output: name, frames: gatheredData(merge) };
  },
});
