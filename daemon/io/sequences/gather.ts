// Makes a new sequence of frames from any files, for `convert` and `merge`.
import * as fs from "node:fs";
import { basename, dirname } from "node:path";
import { attempt, present, UserError } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { spellingsOf } from "../images/open.js";
import { requireRoom, requireRoomForSequence, stageFitsFiles, stageIntermediates } from "../images/save.js";
import { atCommonDepth, stageContainer } from "./container.js";
import { requireSameSize, type Frame } from "../../model/frame.js";
import { readPrimary } from "../../model/headers/bytes.js";
import { seqPath, type Container, type Sequence } from "../../model/sequence.js";
import { conversionListPath } from "../../runtime/files/conversion-list.js";
import { copyContent } from "../../runtime/files/copy.js";
import { isFile } from "../../runtime/files/names.js";
import { refusalToReplace } from "../../runtime/files/outputs.js";
import { quickDigest, readPart } from "../../runtime/files/sample.js";
import type { Task, Workspace } from "../../runtime/task.js";

type Place = Pick<Sequence, "folder" | "name">;

const SER_HEADER_BYTES = 178;
/** Noise makes the first pixels of two different films differ within this many bytes. */
const COMPARED_BYTES = 256;

/** A frame of the new sequence, and how it gets there. */
export interface Gathered {
  frame: Frame;
  /** The file that it comes from. */
  input: string;
  path: string;
  /** A link to its input, a frame that lean mode may keep as a recipe, or a file of its own in any mode. */
  as: "link" | "intermediate" | "file";
}

/** The files of a new sequence, checked and ready to be staged. */
export interface Gathering {
  files: Gathered[];
  container: Container | undefined;
  /** The existing files that they replace or supersede. */
  displaced: Set<string>;
}

/** The files that exist and that writing these paths, all in one folder, would replace or supersede. */
function displacedBy(paths: string[]): Set<string> {
  const names = new Set(attempt(() => fs.readdirSync(dirname(present(paths[0])))));
  if (names.size === 0) return new Set();
  // Some file systems take either case.
  const lower = new Set([...names].map((name) => name.toLowerCase()));
  return new Set(paths.flatMap(spellingsOf).filter((path) => lower.has(basename(path).toLowerCase())));
}

/** Throws if an input would be replaced. A link to one may be, as its target stays. */
function requireInputsSafe(inputs: string[], displaced: Set<string>): void {
  const files = [...displaced].filter((path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isFile());
  if (files.length === 0) return;
  const originals = new Set([...new Set(inputs)].map((path) => fs.realpathSync.native(path)));
  const clash = files.find((path) => originals.has(fs.realpathSync.native(path)));
  if (clash) throw new UserError(`${clash} is one of the inputs and would be replaced; choose another name or folder`);
}

/** Whether two films begin with the same pixels. */
function beginAlike(a: string, b: string): boolean {
  const firstPixels = (path: string): Buffer => readPart(path, SER_HEADER_BYTES, COMPARED_BYTES);
  return firstPixels(a).equals(firstPixels(b));
}

/** Refuses to replace frames that processing did not make. A freely chosen name may well be another night's. */
function protectDisplaced(place: Place, inputs: string[], displaced: Set<string>, { outputs }: Task): void {
  const files = [...displaced].filter((path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isFile());
  const isListed = isFile(conversionListPath(place.folder, place.name));
  const wasMadeHere = isListed || isFile(seqPath(place));
  let inputDigests: Set<string> | undefined;
  for (const path of files) {
    const origin = outputs.provenance.originOf(path);
    if (origin === "foreign" && wasMadeHere) {
      // Earlier releases kept no record of the copies that they made in the place of links.
      inputDigests ??= new Set([...new Set(inputs)].map(quickDigest));
      if (inputDigests.has(quickDigest(path))) outputs.provenance.vouchFor(path);
    }
    // A camera's film gets a .seq file too, once it has been read.
    const isFilm = origin === "doubtful" && path.endsWith(".ser");
    if (isFilm && !isListed && !beginAlike(path, present(inputs[0]))) throw refusalToReplace(path);
    // Siril's frames without its side files have been brought here to be kept.
    if (!wasMadeHere && /^siril/i.test(readPrimary(path)?.header.text("PROGRAM") ?? "")) throw refusalToReplace(path);
  }
  outputs.protect(...displaced);
}

async function stageLink(input: string, path: string, task: Task): Promise<void> {
  await yieldIfBusy(task.signal);
  const temporary = task.outputs.stage(path);
  // A link to a link could be turned on itself by this very command.
  const original = fs.lstatSync(input).isSymbolicLink() ? fs.realpathSync.native(input) : input;
  try {
    fs.symlinkSync(original, temporary);
  } catch {
    // FAT, exFAT and Windows without the privilege have no links.
    await copyContent(original, temporary);
    task.outputs.noteCopy(path, original);
  }
}

/** Checks that the files replace nothing of the user's and fit the disk. With `container`, all have one path. */
export function planGathering(
  files: Gathered[],
  place: Place,
  container: Container | undefined,
  task: Task,
): Gathering {
  const displaced = displacedBy([...new Set(files.map(({ path }) => path))]);
  const inputs = files.map(({ input }) => input);
  requireInputsSafe(inputs, displaced);
  protectDisplaced(place, inputs, displaced, task);
  if (container) {
    const frames = files.map(({ frame }) => frame);
    const { path } = present(files[0]);
    requireSameSize(frames, present(frames[0]));
    requireRoom(atCommonDepth(frames, container).map((frame) => ({ frame, path })));
    if (container === "ser" && frames.some(({ bits }) => bits === 32))
      task.log("Warning: SER holds no floats, so the frames are rounded to 16 bits");
  } else {
    requireRoom(madeAs("file", files));
    requireRoomForSequence([...madeAs("file", files), ...madeAs("intermediate", files)], task);
  }
  return { files, container, displaced };
}

/** Stages the links and the frames. */
export async function stageGathering({ files, container, displaced }: Gathering, task: Task): Promise<void> {
  if (container) {
    const frames = files.map(({ frame }) => frame);
    return stageContainer({ path: present(files[0]).path, kind: container, frames }, task);
  }
  for (const { input, path } of madeAs("link", files)) {
    await stageLink(input, path, task);
    if (displaced.size === 0) continue;
    for (const other of spellingsOf(path)) if (other !== path && displaced.has(other)) task.outputs.supersede(other);
  }
  const wholeFiles = madeAs("file", files);
  const intermediates = madeAs("intermediate", files);
  const wholeFilesPercent = (100 * wholeFiles.length) / (wholeFiles.length + intermediates.length);
  if (wholeFiles.length > 0) await stageFitsFiles(wholeFiles, task, [0, wholeFilesPercent]);
  if (intermediates.length > 0) await stageIntermediates(intermediates, task, [wholeFilesPercent, 100]);
}

function madeAs(kind: Gathered["as"], files: Gathered[]): Gathered[] {
  return files.filter(({ as }) => as === kind);
}

/** The extension of a link to `input`, which says whether that is compressed. */
export function linkExtension(input: string, workspace: Workspace): string {
  return workspace.settings.get("core.extension") + (/\.fz$/i.test(input) ? ".fz" : "");
}
