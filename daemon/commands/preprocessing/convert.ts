// `convert` and its kin, and `materialize`. The work of converting is in imaging/conversion.
import { join } from "node:path";
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, integer, prefix, text } from "../../base/schemas.js";
import { planConversion, stageConversion } from "../../imaging/conversion/convert.js";
import { inStoredOrder } from "../../io/formats/fits-hints.js";
import { hintsOption, useHints } from "../../io/formats/hints.js";
import { losslessPath, requireRoom, stageFitsFiles } from "../../io/images/save.js";
import { dropUnusedSources } from "../../io/recipes/sources.js";
import { stageContainer } from "../../io/sequences/container.js";
import { findSequence, scanSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { outputsOf, stageSeqFile } from "../../io/sequences/write.js";
import { RECIPE_EXTENSION } from "../../model/frame.js";
import type { Container } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import type { Logger } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import { count, label, type DataOf } from "../framework/data.js";
import { gatheredData, gatheredField } from "./frame-data.js";

/** The arguments of `convert`, of which `link` has only some. */
interface Arguments {
  name: string;
  start?: number;
  out: string;
  debayer?: boolean;
  date?: boolean;
  fitseq?: boolean;
  ser?: boolean;
  hints?: string;
}

const data = z.object({
  output: label("The name of the new sequence"),
  folder: label("The absolute path of its folder"),
  inputFiles: count("How many files were read"),
  totalFrames: count("How many frames the sequence has, with those that were there before"),
  frames: gatheredField,
});

function validate({ ser, fitseq }: Arguments): void {
  if (ser && fitseq) throw new UserError("-ser and -fitseq cannot be given together");
}

function containerOf({ ser, fitseq, start }: Arguments, logger: Logger): Container | undefined {
  if ((ser || fitseq) && start !== undefined) logger.log("Warning: -start does not apply to a sequence in one file");
  return ser ? "ser" : fitseq ? "fits" : undefined;
}

async function convert(
  values: Arguments,
  onlyFormat: string | undefined,
  context: Context,
): Promise<DataOf<typeof data>> {
  useHints("in", values.hints, context);
  const container = containerOf(values, context);
  const chosen = {
    outputFolder: values.out,
    onlyFormat,
    container,
    firstNumber: values.start,
    debayer: values.debayer,
    byDate: values.date,
  };
  const conversion = await planConversion(values.name, chosen, context);
  context.beginJob();
  await stageConversion(conversion, context);
  await context.commit();

  const { files, inputCount } = conversion;
  const { folder, name } = conversion.place;
  context.log(`Conversion succeeded, ${container ? 1 : files.length} file(s) created for ${inputCount} input file(s)`);
  const scanned = container ? undefined : scanSequence(folder, name, context);
  const totalFrames = scanned?.members.length ?? files.length;
  if (totalFrames > files.length)
    context.log(`Warning: with the files that were there before, ${name} now has ${totalFrames} frames`);
  return { output: name, folder, inputFiles: inputCount, totalFrames, frames: gatheredData(conversion) };
}

const words = { name: prefix.describe("NAME") };
const placing = {
  start: integer(0, 99_999_999).describe("NUMBER").optional(),
  out: text.describe("FOLDER").default("."),
};
const options = { debayer: flag, fitseq: flag, ser: flag, ...placing, hints: hintsOption };

const makes = ({ name, out }: Arguments): string[] => [join(out, name)];

export const convertCommands = [
  defineCommand({
    name: "convert",
    help: [
      "Makes a sequence `NAME_00001.fit`, ... of the images in the current folder, in the natural order of their names. Hidden files, thumbnails and previews are passed over.",
      "FITS files become symbolic links, unless `-debayer` asks for colour or `-hints` changes how they are read. `-start` sets the first number.",
      "`-ser` writes the one film `NAME.ser` instead, and `-fitseq` the one FITS file `NAME.fit`.",
    ],
    words,
    options,
    validate,
    makes,
    data,
    run: (values, context) => convert(values, undefined, context),
  }),
  defineCommand({
    name: "convertraw",
    help: ["Like `convert`, for camera raw files only."],
    words,
    options,
    validate,
    makes,
    data,
    run: (values, context) => convert(values, "RAW", context),
  }),
  defineCommand({
    name: "link",
    help: ["Like `convert`, for FITS files only. `-date` orders them by `DATE-OBS`."],
    words,
    options: { date: flag, ...placing },
    makes,
    data,
    run: (values, context) => convert(values, "FITS", context),
  }),
  defineCommand({
    name: "materialize",
    help: [
      "Replaces the recipes of a lean sequence by real files, which other programs can read. They are compressed only if `setcompress` loses nothing.",
    ],
    words: { sequence: text },
    data: z.object({ written: count("How many files took the place of recipes") }),
    async run(values, context) {
      const sequence = await findSequence(values.sequence, context);
      const frames = (await openMembers(sequence, sequence.members, context)).map(({ frame }) => inStoredOrder(frame));
      const outputs = outputsOf(sequence, frames, context)
        .filter(({ frame }) => frame.name.endsWith(RECIPE_EXTENSION))
        .map((output) => ({ ...output, path: losslessPath(output, context) }));
      requireRoom(outputs);
      context.beginJob();
      const kind = sequence.container;
      const path = outputs[0]?.path;
      if (kind && path) await stageContainer({ path, kind, frames }, context);
      else await stageFitsFiles(outputs, context, [0, 100]);
      if (path) stageSeqFile({ ...sequence, compressed: path.endsWith(".fz") }, context);
      await context.commit();
      dropUnusedSources(sequence.folder, RECIPE_EXTENSION);
      const written = kind && path ? 1 : outputs.length;
      context.log(`Wrote ${written} file(s) of the sequence ${sequence.name}`);
      return { written };
    },
  }),
];
