import { dirname } from "node:path";
import type { FitsCompression, OutputFile } from "../core/index.js";
import { present, UserError } from "../errors.js";
import { requireDiskSpace } from "../files/disk-space.js";
import { inHintedOrder } from "../formats/fits-hints.js";
import { outputHints } from "../formats/hints.js";
import { conformingCards } from "../headers/conform.js";
import { Header } from "../headers/header.js";
import { stamped } from "../headers/stamp.js";
import { stageRecipes } from "../recipes/file.js";
import { isQuickerToCompute, shortcutTo } from "../recipes/shortcuts.js";
import { mapBreathing } from "../session/breathe.js";
import type { Context } from "../session/context.js";
import { SOFTWARE } from "../version.js";
import { describeSize, type Bits, type Frame } from "./frame.js";
import { FITS_EXTENSION, recipePath, spellingsOf } from "./open.js";

export interface Output {
  frame: Frame;
  /** With a FITS extension. The file is compressed if `.fz` follows that. */
  path: string;
  /** Marks a result under the user's own name. A file that differs from it by `.fz` is then left alone. */
  result?: Pick<OutputFile, "signed" | "checksum">;
}

/** In the order of the setting `compression.method`. */
export const CODECS = ["rice", "gzip1", "gzip2", "hcompress"] as const;

/** Of new files: with `.fz` while compression is on. */
export function fitsExtension({ session: { settings } }: Context): string {
  return settings.get("core.extension") + (settings.get("compression.enabled") ? ".fz" : "");
}

export function compressionOf(path: string, { session: { settings } }: Context): FitsCompression | undefined {
  if (!/\.fz$/i.test(path)) return undefined;
  return {
    codec: present(CODECS[settings.get("compression.method")]),
    quantisation: settings.get("compression.quantization"),
    hcompressScale: settings.get("compression.hcompress_scale"),
  };
}

/** Whether compression would change the pixels. No recipe can stand in for such a file. */
function isLossy({ frame, path }: Output, context: Context): boolean {
  const compression = compressionOf(path, context);
  if (!compression) return false;
  if (frame.bits === 32) return compression.quantisation > 0;
  return compression.codec === "hcompress" && compression.hcompressScale > 0;
}

/** The path for a copy of a stored frame, which must keep its pixels: without `.fz` if compression would change them. */
export function losslessPath(output: Output, context: Context): string {
  return isLossy(output, context) ? output.path.replace(/\.fz$/i, "") : output.path;
}

/** Whether these frames of a sequence are kept as recipes. */
export function areKeptAsRecipes(outputs: Output[], context: Context): boolean {
  return context.session.settings.get("starpipe.lean") && !outputs.some((output) => isLossy(output, context));
}

export function withFitsExtension(name: string, context: Context): string {
  return FITS_EXTENSION.test(name) ? name : name + context.session.settings.get("core.extension");
}

/** The depth of computed pixels. */
export function workingBits(context: Context): 16 | 32 {
  return context.session.settings.get("core.force_16bit") ? 16 : 32;
}

/** What a plane keeps of its cube's header would describe an axis that is not there. */
const THIRD_AXIS = ["CTYPE3", "CUNIT3", "CRPIX3", "CRVAL3", "CDELT3", "CROTA3"];

export function cardsToWrite({ header, channels }: Frame): string[] {
  return conformingCards(stamped(channels === 1 ? header.without(...THIRD_AXIS) : header));
}

/** The frame with the cards that its FITS file would get, for the recipe that stands in for that. */
export function withWrittenCards(frame: Frame): Frame {
  return { ...frame, header: new Header(cardsToWrite(frame)) };
}

function fitsFile({ frame, path, result }: Output, context: Context): OutputFile {
  if (!result) context.outputs.protect(...spellingsOf(path));
  for (const other of result ? [recipePath(path)] : spellingsOf(path))
    if (other !== path) context.outputs.supersede(other);
  return {
    recipe: frame.recipe,
    path: context.outputs.stage(path),
    bits: frame.bits,
    cards: cardsToWrite(frame),
    compression: compressionOf(path, context),
    ...result,
  };
}

/** Refuses outputs, all in one folder, that the disk has no room for. */
export function requireRoom(outputs: Output[], advice?: string): void {
  const bytes = ({ frame }: Output): number => (frame.width * frame.height * frame.channels * frame.bits) / 8 + 8640;
  const total = outputs.reduce((sum, output) => sum + bytes(output), 0);
  if (outputs[0]) requireDiskSpace(dirname(outputs[0].path), total, advice);
}

export function requireRoomForSequence(outputs: Output[], context: Context): void {
  if (areKeptAsRecipes(outputs, context)) return;
  const advice = context.session.settings.get("starpipe.lean")
    ? " After 'setcompress 0', lean mode keeps intermediate frames in almost no space."
    : " With --lean, or after 'set starpipe.lean=true', intermediate frames take almost no space.";
  requireRoom(outputs, advice);
}

export async function stageFitsFiles(outputs: Output[], context: Context, span?: [number, number]): Promise<void> {
  await context.run(
    "write",
    { files: await mapBreathing(outputs, context.signal, (output) => fitsFile(output, context)) },
    span,
  );
}

async function stageWithShortcuts(outputs: Output[], context: Context, span: [number, number]): Promise<void> {
  const files = await mapBreathing(outputs, context.signal, (output) => {
    const isRemembered = !compressionOf(output.path, context) && isQuickerToCompute(output.frame);
    if (isRemembered) {
      const shortcut = shortcutTo(output.frame);
      context.afterCommit(() => context.session.shortcuts.remember(output.path, shortcut));
    }
    return { ...fitsFile(output, context), uncached: isRemembered };
  });
  await context.run("write", { files }, span);
}

/** Stages files one after another, so that only one frame's working memory is in use. */
export async function stageInTurn(outputs: Output[], context: Context, [from, to]: [number, number]): Promise<void> {
  const share = (to - from) / outputs.length;
  for (const [index, output] of outputs.entries())
    await stageFitsFiles([output], context, [from + index * share, from + (index + 1) * share]);
}

/** Stages the frames of a sequence: as files, or in lean mode as recipes. */
export async function stageIntermediates(outputs: Output[], context: Context, span: [number, number]): Promise<void> {
  if (!areKeptAsRecipes(outputs, context)) return stageWithShortcuts(outputs, context, span);
  await mapBreathing(outputs, context.signal, ({ path }) => {
    context.outputs.protect(...spellingsOf(path));
    for (const other of spellingsOf(path)) if (other !== recipePath(path)) context.outputs.supersede(other);
  });
  await stageRecipes(
    outputs.map(({ frame, path }) => ({ frame: withWrittenCards(frame), path: recipePath(path) })),
    context,
  );
}

/** The file that saving under `name` writes. */
function savedName(name: string, context: Context): string {
  const plain = withFitsExtension(name, context);
  return context.session.settings.get("compression.enabled") ? plain.replace(/(?<!\.fz)$/i, ".fz") : plain;
}

/** Comes before saving images under names that the command has made up. */
export function protectImages(names: string[], context: Context): void {
  context.outputs.protect(...names.map((name) => context.session.resolve(savedName(name, context))));
}

/** Like `saveImages`, under names that the command has made up. No file of the user's is replaced. */
export function saveDerivedImages(images: { frame: Frame; name: string }[], context: Context): Promise<void> {
  protectImages(
    images.map(({ name }) => name),
    context,
  );
  return saveImages(images, context);
}

/** Writes images, all in one folder, under the names that the user gave, and says so. */
export async function saveImages(
  images: { frame: Frame; name: string; checksum?: boolean }[],
  context: Context,
): Promise<void> {
  const hints = outputHints("FITS", context);
  const outputs = images.map(({ frame, name, checksum }) => {
    const file = savedName(name, context);
    const result = { checksum, signed: hints.signed === "true" };
    return { frame: inHintedOrder(frame, hints), file, path: context.session.resolve(file), result };
  });
  for (const { frame, path } of outputs) {
    const { source } = frame.recipe;
    if (source.kind === "file" && source.path === path && "count" in frame && frame.count !== 1)
      throw new UserError(`${path} holds several images, and would be replaced by its first`);
  }
  requireRoom(outputs);
  await stageFitsFiles(outputs, context);
  await context.commit();
  for (const { frame, file } of outputs)
    context.log(`Saving FITS: file ${file}, ${describeSize(frame)}, ${frame.bits} bits`);
}

export function saveImage(frame: Frame, name: string, context: Context): Promise<void> {
  return saveImages([{ frame, name }], context);
}

/** A TIFF file of pixels alone, for another program. */
export async function writeBareTiff({ recipe }: Frame, path: string, bits: Bits, context: Context): Promise<void> {
  const details = { cards: [], hints: {}, software: SOFTWARE, time: new Date().toISOString() };
  await context.run("writePicture", { recipe, path, format: "TIFF", bits, ...details });
}
