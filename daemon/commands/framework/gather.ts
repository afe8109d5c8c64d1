// Makes a new sequence of frames from any files, for `convert` and `merge`.
import * as fs from "node:fs";
import { basename, dirname } from "node:path";
import { attempt, present, UserError } from "../../base/errors.js";
import { breathe } from "../../base/event-loop.js";
import { spellingsOf } from "../../io/images/open.js";
import { requireRoom, requireRoomForSequence, stageFitsFiles, stageIntermediates } from "../../io/images/save.js";
import { atCommonDepth, stageContainer } from "../../io/sequences/container.js";
import { requireSameSize, type Frame } from "../../model/frame.js";
import { readPrimary } from "../../model/headers/bytes.js";
import { seqPath, type Container, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { conversionListPath } from "../../runtime/files/conversion-list.js";
import { copyContent } from "../../runtime/files/copy.js";
import { isFile } from "../../runtime/files/names.js";
import { refusalToReplace } from "../../runtime/files/outputs.js";
import { quickDigest, readPart } from "../../runtime/files/sample.js";

type Place = Pick<Sequence, "folder" | "name">;

const SER_HEADER_BYTES = 178;
const COMPARED_BYTES = 256;

export interface Gathered {
  frame: Frame;
  /** The file that it comes from. */
  input: string;
  path: string;
  /** A link to its input, a frame that lean mode may keep as a recipe, or a file of its own in any mode. */
  as: "link" | "intermediate" | "file";
}

/** The files that exist and that writing these paths, all in one folder, would replace or supersede. */
function displacedBy(paths: string[]): Set<string> {
  const names = new Set(attempt(() => fs.readdirSync(dirname(present(paths[0])))));
  if (names.size === 0) return new Set();
  // Some file systems take either case.
  const lower = new Set([...names].map((name) => name.toLowerCase()));
  return new Set(paths.flatMap(spellingsOf).filter((path) => lower.has(basename(path).toLowerCase())));
}

/** A link may go, as its target stays. */
function requireInputsSafe(inputs: string[], displaced: Set<string>): void {
  const files = [...displaced].filter((path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isFile());
  if (files.length === 0) return;
  const originals = new Set([...new Set(inputs)].map((path) => fs.realpathSync.native(path)));
  const clash = files.find((path) => originals.has(fs.realpathSync.native(path)));
  if (clash) throw new UserError(`${clash} is one of the inputs and would be replaced; choose another name or folder`);
}

/** Whether two films begin with the same pixels. */
function beginAlike(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => readPart(path, SER_HEADER_BYTES, COMPARED_BYTES));
  return present(first).equals(present(second));
}

/** The user chooses the name of a new sequence freely, so it is the likeliest to be that of another night's frames. */
function protectDisplaced(place: Place, inputs: string[], displaced: Set<string>, { outputs }: Context): void {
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

async function stageLink(input: string, path: string, context: Context): Promise<void> {
  await breathe(context.signal);
  const temporary = context.outputs.stage(path);
  // A link to a link could be turned on itself by this very command.
  const original = fs.lstatSync(input).isSymbolicLink() ? fs.realpathSync.native(input) : input;
  try {
    fs.symlinkSync(original, temporary);
  } catch {
    // FAT, exFAT and Windows without the privilege have no links.
    await copyContent(original, temporary);
    context.outputs.noteCopy(path, original);
  }
}

/** Checks the files, begins the command's job and stages them. With `container`, all have one path. */
export async function gather(
  files: Gathered[],
  place: Place,
  container: Container | undefined,
  context: Context,
): Promise<void> {
  const displaced = displacedBy([...new Set(files.map(({ path }) => path))]);
  const inputs = files.map(({ input }) => input);
  requireInputsSafe(inputs, displaced);
  protectDisplaced(place, inputs, displaced, context);
  if (container) {
    const [frames, { path }] = [files.map(({ frame }) => frame), present(files[0])];
    requireSameSize(frames, present(frames[0]));
    requireRoom(atCommonDepth(frames, container).map((frame) => ({ frame, path })));
    if (container === "ser" && frames.some(({ bits }) => bits === 32))
      context.log("Warning: SER holds no floats, so the frames are rounded to 16 bits");
    context.beginJob();
    return stageContainer({ path, kind: container, frames }, context);
  }
  const madeAs = (kind: Gathered["as"]): Gathered[] => files.filter(({ as }) => as === kind);
  const [whole, intermediates] = [madeAs("file"), madeAs("intermediate")];
  requireRoom(whole);
  requireRoomForSequence([...whole, ...intermediates], context);

  context.beginJob();
  for (const { input, path } of madeAs("link")) {
    await stageLink(input, path, context);
    if (displaced.size === 0) continue;
    for (const other of spellingsOf(path)) if (other !== path && displaced.has(other)) context.outputs.supersede(other);
  }
  const middle = (100 * whole.length) / (whole.length + intermediates.length);
  if (whole.length > 0) await stageFitsFiles(whole, context, [0, middle]);
  if (intermediates.length > 0) await stageIntermediates(intermediates, context, [middle, 100]);
}

/** The extension of a link to `input`, which says whether that is compressed. */
export function linkExtension(input: string, context: Context): string {
  return context.settings.get("core.extension") + (/\.fz$/i.test(input) ? ".fz" : "");
}
