import { basename, join } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, prefix, text } from "../../base/schemas.js";
import { logPatterns, warnOfMixtures } from "../../imaging/inventory/guesses.js";
import { inStoredOrder } from "../../io/formats/fits-hints.js";
import { hintsOption, useHints } from "../../io/formats/hints.js";
import { openFiles, type OpenedFrame } from "../../io/images/open.js";
import { fitsExtension, losslessPath, requireRoom, stageFitsFiles } from "../../io/images/save.js";
import { onOneScale } from "../../io/images/scale.js";
import { dropUnusedSources } from "../../io/recipes/sources.js";
import { containerPath, stageContainer } from "../../io/sequences/container.js";
import { earlierRunIn } from "../../io/sequences/earlier-run.js";
import { findSequence, scanSequence } from "../../io/sequences/find.js";
import { dropConvertedLeftovers } from "../../io/sequences/leftovers.js";
import { openMembers } from "../../io/sequences/members.js";
import { outputsOf, stageSeqFile } from "../../io/sequences/write.js";
import { debayered } from "../../model/demosaic.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { parseDate } from "../../model/headers/header.js";
import { seqPath, type Container } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { conversionLine, conversionListPath } from "../../runtime/files/conversion-list.js";
import { inputFiles, warnOfMixedKinds } from "../formats/inputs.js";
import { defineCommand } from "../framework/command.js";
import { gather, linkExtension, type Gathered } from "../framework/gather.js";

const DIGITS = 5;

interface Conversion {
  name: string;
  start?: number;
  out: string;
  debayer?: boolean;
  date?: boolean;
  fitseq?: boolean;
  ser?: boolean;
  hints?: string;
}

function observed({ header, name }: Frame): number {
  const date = parseDate(header.text("DATE-OBS"));
  if (!date) throw new UserError(`${name} has no valid DATE-OBS to sort by`);
  return date.getTime();
}

function validate({ ser, fitseq }: Conversion): void {
  if (ser && fitseq) throw new UserError("-ser and -fitseq cannot be given together");
}

function containerOf({ ser, fitseq, start }: Conversion, context: Context): Container | undefined {
  if ((ser || fitseq) && start !== undefined) context.log("Warning: -start does not apply to a sequence in one file");
  return ser ? "ser" : fitseq ? "fits" : undefined;
}

/** Only a FITS file that holds just this frame, and can be read by tile, can stand for it. */
function wayOf(frame: OpenedFrame, input: string, demosaic: boolean): Gathered["as"] {
  if (frame.format !== "SER" && (frame.format !== "FITS" || /\.gz$/i.test(input))) return "file";
  const { source, steps } = frame.recipe;
  const untouched = !demosaic && !frame.hinted && steps.length === 0 && source.kind === "file";
  const alone = frame.format === "FITS" && frame.count === 1 && !input.endsWith(RECIPE_EXTENSION);
  return untouched && alone ? "link" : "intermediate";
}

async function convert(values: Conversion, only: string | undefined, context: Context): Promise<void> {
  const { name: base, start = 1, out } = values;
  const { session } = context;
  useHints("in", values.hints, context);
  const container = containerOf(values, context);
  const [folder, name] = [session.resolve(out), base.replace(/_?$/, "_")];
  const list = conversionListPath(folder, name);
  const earlier = folder === session.directory ? earlierRunIn(folder, base) : undefined;
  const paths = inputFiles(only, earlier?.made ?? (() => false), context);
  if (paths.length === 0)
    throw new UserError(`No ${only ?? "image"} files were found in ${session.directory}`, { kind: "not_found" });
  const opened = (await openFiles(paths, true, context)).flatMap((frames, index) =>
    frames.map((frame) => ({ frame, input: present(paths[index]) })),
  );
  const frames = await onOneScale(
    opened.map(({ frame }) => frame),
    context,
  );
  const inputs = opened.map(({ input }, index) => ({ input, frame: present(frames[index]) }));
  if (values.date) inputs.sort((a, b) => observed(a.frame) - observed(b.frame));
  warnOfMixedKinds(frames, context);
  warnOfMixtures(name, frames, context);
  if (values.debayer) logPatterns(frames, context);

  const single = container && containerPath({ folder, name: base }, container, context);
  const files = inputs.map(({ frame, input }, index): Gathered => {
    const demosaic = Boolean(values.debayer) && frame.channels === 1;
    const as = single ? "file" : wayOf(frame, input, demosaic);
    const extension = as === "link" ? linkExtension(input, context) : fitsExtension(context);
    const path = single ?? join(folder, name + String(start + index).padStart(DIGITS, "0") + extension);
    if (as === "link") return { frame, input, path, as };
    // A recipe is copied where its file would be linked, so the copy must not lose anything.
    const isCopy = input.endsWith(RECIPE_EXTENSION) && frame.count === 1 && !single && !demosaic && !frame.hinted;
    if (isCopy) return { frame, input, path: losslessPath({ frame, path }, context), as };
    const named = { ...frame, header: frame.header.with("FILENAME", frame.name, "The original file") };
    return { frame: demosaic ? debayered(named, session.settings) : named, input, path, as };
  });
  const place = { folder, name: single ? base : name };
  context.outputs.protect(list, seqPath(place));
  await gather(files, place, container, context);
  if (!single)
    dropConvertedLeftovers(
      { ...place, digits: DIGITS },
      start,
      files.map(({ input }) => input),
      context,
    );
  for (const path of earlier?.onlyCopies ?? []) if (context.outputs.removes(path)) context.outputs.setAside(path);
  const line = ({ input, path }: Gathered, index: number): string =>
    conversionLine(input, join(out, basename(path)), single ? index : undefined);
  context.outputs.writeText(list, files.map(line).join(""));
  // It would list the frames of an earlier run.
  context.outputs.supersede(seqPath(place));
  await context.commit();
  context.log(`Conversion succeeded, ${single ? 1 : files.length} file(s) created for ${paths.length} input file(s)`);
  const total = single ? 0 : (scanSequence(folder, name, context)?.members.length ?? 0);
  if (total > files.length)
    context.log(`Warning: with the files that were there before, ${name} now has ${total} frames`);
}

const words = { name: prefix.describe("NAME") };
const placing = {
  start: integer(0, 99_999_999).describe("NUMBER").optional(),
  out: text.describe("FOLDER").default("."),
};
const options = { debayer: flag, fitseq: flag, ser: flag, ...placing, hints: hintsOption };

const makes = ({ name, out }: Conversion): string[] => [join(out, name)];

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
    run: (values, context) => convert(values, undefined, context),
  }),
  defineCommand({
    name: "convertraw",
    help: ["Like `convert`, for camera raw files only."],
    words,
    options,
    validate,
    makes,
    run: (values, context) => convert(values, "RAW", context),
  }),
  defineCommand({
    name: "link",
    help: ["Like `convert`, for FITS files only. `-date` orders them by `DATE-OBS`."],
    words,
    options: { date: flag, ...placing },
    makes,
    run: (values, context) => convert(values, "FITS", context),
  }),
  defineCommand({
    name: "materialize",
    help: [
      "Replaces the recipes of a lean sequence by real files, which other programs can read. They are compressed only if `setcompress` loses nothing.",
    ],
    words: { sequence: text },
    async run(values, context) {
      const sequence = findSequence(values.sequence, context);
      const frames = (await openMembers(sequence, sequence.members, context)).map(({ frame }) => inStoredOrder(frame));
      const outputs = outputsOf(sequence, frames, context)
        .filter(({ frame }) => frame.name.endsWith(RECIPE_EXTENSION))
        .map((output) => ({ ...output, path: losslessPath(output, context) }));
      requireRoom(outputs);
      context.beginJob();
      const [kind, path] = [sequence.container, outputs[0]?.path];
      if (kind && path) await stageContainer({ path, kind, frames }, context);
      else await stageFitsFiles(outputs, context, [0, 100]);
      if (path) stageSeqFile({ ...sequence, compressed: path.endsWith(".fz") }, context);
      await context.commit();
      dropUnusedSources(sequence.folder, RECIPE_EXTENSION);
      context.log(`Wrote ${kind && path ? 1 : outputs.length} file(s) of the sequence ${sequence.name}`);
    },
  }),
];
