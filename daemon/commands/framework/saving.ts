// Writing what the user asked for: stage it, commit it, and say so.
import { UserError } from "../../base/errors.js";
import { inHintedOrder } from "../../io/formats/fits-hints.js";
import { outputHints } from "../../io/formats/hints.js";
import { protectImages, requireRoom, savedName, stageFitsFiles } from "../../io/images/save.js";
import { describeSize, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";

/** Writes a text file under the name that the user gave, commits all that is staged, and says so. */
export async function saveLines(file: string, lines: string[], context: Context): Promise<void> {
  context.outputs.writeText(context.resolve(file), lines.map((line) => `${line}\n`).join(""));
  await context.commit();
  context.log(`Saved ${file}`);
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
    return { frame: inHintedOrder(frame, hints), file, path: context.resolve(file), result };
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

/** `saveImages` for one image. */
export function saveImage(frame: Frame, name: string, context: Context): Promise<void> {
  return saveImages([{ frame, name }], context);
}

/** Like `saveImages`, under names that the command has made up. No file of the user's is replaced. */
export function saveDerivedImages(images: { frame: Frame; name: string }[], context: Context): Promise<void> {
  protectImages(
    images.map(({ name }) => name),
    context,
  );
  return saveImages(images, context);
}
