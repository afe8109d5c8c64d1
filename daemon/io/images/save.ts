// Staging frames as FITS files, or in lean mode as the recipes that stand in for them.
import { dirname } from "node:path";
import type { FitsCompression, OutputFile } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { SOFTWARE } from "../../base/version.js";
import type { Bits, Frame } from "../../model/frame.js";
import { conformingCards } from "../../model/headers/conform.js";
import { Header } from "../../model/headers/header.js";
import { stamped } from "../../model/headers/stamp.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { stageRecipes } from "../recipes/file.js";
import { isQuickerToCompute, shortcutTo } from "../recipes/shortcuts.js";
import { FITS_EXTENSION, recipePath, spellingsOf } from "./open.js";

/** A frame, and the file that it is to become. */
export interface Output {
  frame: Frame;
  /** With a FITS extension. The file is compressed if `.fz` follows that. */
  path: string;
  /** Marks a result under the user's own name. A file that differs from it by `.fz` is then left alone. */
  result?: Pick<OutputFile, "signed" | "checksum">;
}

/** The room that is allowed for a header and padding: three FITS blocks. */
const HEADER_BYTES = 3 * 2880;

/** In the order of the setting `compression.method`. */
export const CODECS = ["rice", "gzip1", "gzip2", "hcompress"] as const;

/** The extension of new files. It ends in `.fz` while compression is on. */
export function fitsExtension({ settings }: Workspace): string {
  return settings.get("core.extension") + (settings.get("compression.enabled") ? ".fz" : "");
}

/** How a file of this name is compressed, if it is. */
export function compressionOf(path: string, { settings }: Workspace): FitsCompression | undefined {
  if (!/\.fz$/i.test(path)) return undefined;
  return {
    codec: present(CODECS[settings.get("compression.method")]),
    quantisation: settings.get("compression.quantization"),
    hcompressScale: settings.get("compression.hcompress_scale"),
  };
}

/** Whether compression would change the pixels. No recipe can stand in for such a file. */
function isLossy({ frame, path }: Output, task: Task): boolean {
  const compression = compressionOf(path, task);
  if (!compression) return false;
  if (frame.bits === 32) return compression.quantisation > 0;
  return compression.codec === "hcompress" && compression.hcompressScale > 0;
}

/** The path for a copy of a stored frame, which must keep its pixels: without `.fz` if compression would change them. */
export function losslessPath(output: Output, task: Task): string {
  return isLossy(output, task) ? output.path.replace(/\.fz$/i, "") : output.path;
}

/** Whether these frames of a sequence are kept as recipes. */
export function areKeptAsRecipes(outputs: Output[], task: Task): boolean {
  return task.settings.get("starpipe.lean") && !outputs.some((output) => isLossy(output, task));
}

/** Adds the usual extension, unless the name has one of FITS. */
export function withFitsExtension(name: string, workspace: Workspace): string {
  return FITS_EXTENSION.test(name) ? name : name + workspace.settings.get("core.extension");
}

/** The depth of computed pixels. */
export function workingBits(workspace: Workspace): 16 | 32 {
  return workspace.settings.get("core.force_16bit") ? 16 : 32;
}

/** What a plane keeps of its cube's header would describe an axis that is not there. */
const THIRD_AXIS = ["CTYPE3", "CUNIT3", "CRPIX3", "CRVAL3", "CDELT3", "CROTA3"];

/** The header cards that the frame's FITS file gets. */
export function cardsToWrite({ header, channels }: Frame): string[] {
  return conformingCards(stamped(channels === 1 ? header.without(...THIRD_AXIS) : header));
}

/** The frame with the cards that its FITS file would get, for the recipe that stands in for that. */
export function withWrittenCards(frame: Frame): Frame {
  return { ...frame, header: new Header(cardsToWrite(frame)) };
}

/** Stages one file, has its other spellings removed, and describes it for the core. */
function fitsFile({ frame, path, result }: Output, task: Task): OutputFile {
  if (!result) task.outputs.protect(...spellingsOf(path));
  for (const other of result ? [recipePath(path)] : spellingsOf(path))
    if (other !== path) task.outputs.supersede(other);
  return {
    recipe: frame.recipe,
    path: task.outputs.stage(path),
    bits: frame.bits,
    cards: cardsToWrite(frame),
    compression: compressionOf(path, task),
    ...result,
  };
}

/** Refuses outputs, all in one folder, that the disk has no room for. */
export function requireRoom(outputs: Output[], advice?: string): void {
  const bytes = ({ frame }: Output): number =>
    (frame.width * frame.height * frame.channels * frame.bits) / 8 + HEADER_BYTES;
  const total = outputs.reduce((sum, output) => sum + bytes(output), 0);
  if (outputs[0]) requireDiskSpace(dirname(outputs[0].path), total, advice);
}

/** Like `requireRoom`, for frames that lean mode may keep as recipes, which need no room. */
export function requireRoomForSequence(outputs: Output[], task: Task): void {
  if (areKeptAsRecipes(outputs, task)) return;
  const advice = task.settings.get("starpipe.lean")
    ? " After 'setcompress 0', lean mode keeps intermediate frames in almost no space."
    : " With --lean, or after 'set starpipe.lean=true', intermediate frames take almost no space.";
  requireRoom(outputs, advice);
}

/** Stages each output as a FITS file, in lean mode too. `span` is its stretch of the progress. */
export async function stageFitsFiles(outputs: Output[], task: Task, span?: [number, number]): Promise<void> {
  await task.run("write", { files: await mapYielding(outputs, task.signal, (output) => fitsFile(output, task)) }, span);
}

/** Stages files, and remembers the recipes of those that are quicker to compute again than to read. */
async function stageWithShortcuts(outputs: Output[], task: Task, span: [number, number]): Promise<void> {
  const files = await mapYielding(outputs, task.signal, (output) => {
    const isRemembered = !compressionOf(output.path, task) && isQuickerToCompute(output.frame);
    if (isRemembered) {
      const shortcut = shortcutTo(output.frame);
      task.afterCommit(() => task.shortcuts.remember(output.path, shortcut));
    }
    return { ...fitsFile(output, task), uncached: isRemembered };
  });
  await task.run("write", { files }, span);
}

/** Stages files one after another, so that only one frame's working memory is in use. */
export async function stageInTurn(outputs: Output[], task: Task, [from, to]: [number, number]): Promise<void> {
  const share = (to - from) / outputs.length;
  for (const [index, output] of outputs.entries())
    await stageFitsFiles([output], task, [from + index * share, from + (index + 1) * share]);
}

/** Stages the frames of a sequence: as files, or in lean mode as recipes. */
export async function stageIntermediates(outputs: Output[], task: Task, span: [number, number]): Promise<void> {
  if (!areKeptAsRecipes(outputs, task)) return stageWithShortcuts(outputs, task, span);
  await mapYielding(outputs, task.signal, ({ path }) => {
    task.outputs.protect(...spellingsOf(path));
    for (const other of spellingsOf(path)) if (other !== recipePath(path)) task.outputs.supersede(other);
  });
  const recipes = await mapYielding(outputs, task.signal, ({ frame, path }) => ({
    frame: withWrittenCards(frame),
    path: recipePath(path),
  }));
  await stageRecipes(recipes, task);
}

/** The file that saving under `name` writes. */
export function savedName(name: string, task: Task): string {
  const plain = withFitsExtension(name, task);
  return task.settings.get("compression.enabled") ? plain.replace(/(?<!\.fz)$/i, ".fz") : plain;
}

/** Comes before saving images under names that the command has made up. */
export function protectImages(names: string[], task: Task): void {
  task.outputs.protect(...names.map((name) => task.resolve(savedName(name, task))));
}

/** A TIFF file of pixels alone, for another program. */
export async function writeBareTiff({ recipe }: Frame, path: string, bits: Bits, task: Task): Promise<void> {
  const details = { cards: [], hints: {}, software: SOFTWARE, time: new Date().toISOString() };
  await task.run("writePicture", { recipe, path, format: "TIFF", bits, ...details });
}
