// Makes a sequence of the image files in a folder. `planConversion` opens and checks them, and `stageConversion` writes.
import { basename, join } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { openFiles, type OpenedFrame } from "../../io/images/open.js";
import { fitsExtension, losslessPath } from "../../io/images/save.js";
import { onOneScale } from "../../io/images/scale.js";
import { containerPath } from "../../io/sequences/container.js";
import { earlierRunIn } from "../../io/sequences/earlier-run.js";
import {
  linkExtension,
  planGathering,
  stageGathering,
  type Gathered,
  type Gathering,
} from "../../io/sequences/gather.js";
import { dropConvertedLeftovers } from "../../io/sequences/leftovers.js";
import { debayered } from "../../model/demosaic.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { parseDate } from "../../model/headers/header.js";
import { seqPath, type Container, type Sequence } from "../../model/sequence.js";
import { conversionLine, conversionListPath } from "../../runtime/files/conversion-list.js";
import type { Task } from "../../runtime/task.js";
import { logPatterns, warnOfMixtures } from "../inventory/guesses.js";
import { inputFiles, warnOfMixedKinds } from "./inputs.js";

/** The width of the numbers in the names of new frames. */
export const FRAME_NUMBER_DIGITS = 5;

export interface ConvertOptions {
  /** Where the sequence goes, as the conversion list is to name it. The default is the folder of the inputs. */
  outputFolder?: string;
  /** Takes only the files of this format, such as "FITS". */
  onlyFormat?: string;
  /** Puts all frames into one file of this kind. */
  container?: Container;
  /** The number of the first frame. The default is 1. */
  firstNumber?: number;
  /** Demosaics raw frames. */
  debayer?: boolean;
  /** Orders the frames by DATE-OBS, and not by their names. */
  byDate?: boolean;
}

/** A frame, and the file that it is read from. */
export interface InputFrame {
  frame: OpenedFrame;
  input: string;
}

/** A conversion that has passed every check. */
export interface Conversion extends Gathering {
  /** The folder and name of the new sequence. */
  place: Pick<Sequence, "folder" | "name">;
  outputFolder: string;
  firstNumber: number;
  /** How many files are read. A film has many frames. */
  inputCount: number;
  /** Frames of an earlier run whose originals are gone. They are set aside, and never deleted. */
  onlyCopies: string[];
}

/** The frames of files, on one scale and in the order of the sequence. `name` is what warnings call that. */
export async function openInputs(
  paths: string[],
  name: string,
  { byDate }: Pick<ConvertOptions, "byDate">,
  task: Task,
): Promise<InputFrame[]> {
  const byFile = await openFiles(paths, true, task);
  const inputPaths = byFile.flatMap((frames, index) => frames.map(() => present(paths[index])));
  const frames = await onOneScale(byFile.flat(), task);
  const inputs = frames.map((frame, index) => ({ frame, input: present(inputPaths[index]) }));
  if (byDate) inputs.sort((a, b) => observedAt(a.frame) - observedAt(b.frame));
  warnOfMixedKinds(frames, task);
  await warnOfMixtures(name, frames, task);
  return inputs;
}

/** Plans the sequence `baseName` of the images in the task's folder. Nothing is written yet. */
export async function planConversion(baseName: string, options: ConvertOptions, task: Task): Promise<Conversion> {
  const { outputFolder = ".", onlyFormat, container, firstNumber = 1, debayer = false } = options;
  const folder = task.resolve(outputFolder);
  const numberedName = baseName.replace(/_?$/, "_");
  const earlierRun = folder === task.directory ? earlierRunIn(folder, baseName) : undefined;
  const paths = inputFiles(onlyFormat, earlierRun?.made ?? (() => false), task);
  if (paths.length === 0)
    throw new UserError(`No ${onlyFormat ?? "image"} files were found in ${task.directory}`, { kind: "not_found" });
  const inputs = await openInputs(paths, numberedName, options, task);
  if (debayer) {
    const frames = inputs.map(({ frame }) => frame);
    logPatterns(frames, task);
  }

  const place = { folder, name: container ? baseName : numberedName };
  const files = inputs.map((each, index): Gathered => {
    const demosaic = debayer && each.frame.channels === 1;
    if (container) {
      const path = containerPath(place, container, task);
      return { frame: converted(each.frame, demosaic, task), input: each.input, path, as: "file" };
    }
    const number = String(firstNumber + index).padStart(FRAME_NUMBER_DIGITS, "0");
    return asOwnFile(each, join(folder, numberedName + number), demosaic, task);
  });
  task.outputs.protect(conversionListPath(folder, baseName), seqPath(place));
  return {
    ...planGathering(files, place, container, task),
    place,
    outputFolder,
    firstNumber,
    inputCount: paths.length,
    onlyCopies: earlierRun?.onlyCopies ?? [],
  };
}

/** Stages the frames and the conversion list, and the removal of what an earlier run has left over. */
export async function stageConversion(conversion: Conversion, task: Task): Promise<void> {
  const { files, container, place } = conversion;
  const { outputs } = task;
  await stageGathering(conversion, task);
  if (!container) {
    const inputs = files.map(({ input }) => input);
    dropConvertedLeftovers({ ...place, digits: FRAME_NUMBER_DIGITS }, conversion.firstNumber, inputs, task);
  }
  for (const path of conversion.onlyCopies) if (outputs.removes(path)) outputs.setAside(path);
  const lines = files.map(({ input, path }, index) =>
    conversionLine(input, join(conversion.outputFolder, basename(path)), container ? index : undefined),
  );
  outputs.writeText(conversionListPath(place.folder, place.name), lines.join(""));
  // A .seq file would list the frames of an earlier run.
  outputs.supersede(seqPath(place));
}

/** How one frame becomes the file `stem` and an extension. */
function asOwnFile({ frame, input }: InputFrame, stem: string, demosaic: boolean, task: Task): Gathered {
  const isRecipe = input.endsWith(RECIPE_EXTENSION);
  const isWholeFileUnchanged = frame.count === 1 && !demosaic && !frame.hinted;
  // Other files would be decoded whole for every tile, so no link or recipe may stand for them.
  const isReadByTile = frame.format === "SER" || (frame.format === "FITS" && !/\.gz$/i.test(input));
  const isStoredPlainly = frame.recipe.source.kind === "file" && frame.recipe.steps.length === 0;
  if (isReadByTile && frame.format === "FITS" && isWholeFileUnchanged && isStoredPlainly && !isRecipe)
    return { frame, input, path: stem + linkExtension(input, task), as: "link" };

  const path = stem + fitsExtension(task);
  const as = isReadByTile ? "intermediate" : "file";
  // A recipe is copied where its file would be linked, so the copy must not lose anything.
  if (isRecipe && isWholeFileUnchanged) return { frame, input, path: losslessPath({ frame, path }, task), as };
  return { frame: converted(frame, demosaic, task), input, path, as };
}

function converted(frame: Frame, demosaic: boolean, task: Task): Frame {
  const named = { ...frame, header: frame.header.with("FILENAME", frame.name, "The original file") };
  return demosaic ? debayered(named, task.settings) : named;
}

/** In milliseconds since 1970. */
function observedAt({ header, name }: Frame): number {
  const date = parseDate(header.text("DATE-OBS"));
  if (!date) throw new UserError(`${name} has no valid DATE-OBS to sort by`);
  return date.getTime();
}
