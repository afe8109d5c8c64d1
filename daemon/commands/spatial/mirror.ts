import { statSync } from "node:fs";
import { dirname, relative } from "node:path";
import { present, UserError } from "../../base/errors.js";
import { flag, text } from "../../base/schemas.js";
import { findImage, FITS_EXTENSION, openImage } from "../../io/images/open.js";
import { cardsToWrite, requireRoom } from "../../io/images/save.js";
import { RECIPE_EXTENSION, describeSize, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import { withRowsReversed } from "../../model/placement.js";
import type { Context } from "../../runtime/context.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { isMarkedFits } from "../../runtime/files/provenance.js";
import { defineCommand } from "../framework/command.js";
import { deferImage } from "../framework/loaded-image.js";
import { saveDerivedImages } from "../framework/saving.js";

function isBottomUp(frame: Frame): boolean {
  return frame.header.text("ROWORDER") === "BOTTOM-UP";
}

function mirrored(frame: Frame): Frame {
  const reversed = withRowsReversed(frame, isBottomUp(frame) ? "TOP-DOWN" : "BOTTOM-UP");
  return { ...reversed, header: reversed.header.withHistory("Rows reversed") };
}

/** Reverses the stored rows of a FITS file, and keeps all else that it holds. */
async function mirrorInPlace(path: string, frame: Frame, context: Context): Promise<void> {
  // As they are stored, whatever the hints say.
  const { cards } = present((await context.run("describe", { paths: [path] }))[0]);
  const stored = { ...frame, header: new Header(cards) };
  requireDiskSpace(dirname(path), statSync(path).size);
  const headers = [[...mirrored(stored).header.cards]];
  await context.run("rewriteHeaders", {
    files: [{ from: path, to: context.outputs.stage(path), headers, reversed: true }],
  });
  await context.commit();
}

/** Dithered floats cannot change places while compressed. They are packed again, and this time not rounded. */
async function mirrorPackedResult(path: string, frame: Frame, context: Context): Promise<void> {
  const result = mirrored(frame);
  requireRoom([{ frame: result, path }]);
  const compression = { codec: "gzip2", quantisation: 0, hcompressScale: 0 } as const;
  const file = { recipe: result.recipe, bits: result.bits, cards: cardsToWrite(result), compression };
  await context.run("write", { files: [{ ...file, path: context.outputs.stage(path) }] });
  await context.commit();
}

async function mirrorFile(file: string, context: Context): Promise<void> {
  const frame = await openImage(file, context);
  if (isBottomUp(frame)) return context.log(`${frame.name} is bottom-up already`);
  const path = findImage(file, context);
  if (frame.count !== 1 && frame.format === "FITS")
    throw new UserError(`${path} holds several images, and mirrorx_single turns only a file of one`);
  if (frame.format !== "FITS" || !FITS_EXTENSION.test(path)) {
    const name = path.endsWith(RECIPE_EXTENSION) ? path.slice(0, -RECIPE_EXTENSION.length) : path;
    return saveDerivedImages([{ frame: mirrored(frame), name }], context);
  }
  const isPackedResult = /\.fz$/i.test(path) && frame.bits === 32 && isMarkedFits(path);
  await (isPackedResult ? mirrorPackedResult : mirrorInPlace)(path, frame, context);
  const name = relative(context.session.directory, path);
  context.log(`Saving FITS: file ${name}, ${describeSize(frame)}, ${frame.bits} bits`);
}

export const mirrorCommands = [
  defineCommand({
    name: "mirrorx",
    help: ["Turns the loaded image upside down and updates `ROWORDER`. With `-bottomup`, only if it is not bottom-up."],
    options: { bottomup: flag },
    needs: "image",
    async run({ bottomup }, context) {
      if (bottomup && isBottomUp(context.image)) return context.log("The image is bottom-up already");
      await deferImage(mirrored(context.image), context);
    },
  }),
  defineCommand({
    name: "mirrorx_single",
    help: [
      "Makes a file bottom-up, unless it is already. A symbolic link is replaced, and its target stays as it is.",
      "A FITS file keeps its stored values, cards, compression and other units; masks and errors of the image's size turn with it. Another format gets a FITS file beside it.",
    ],
    words: { file: text },
    run: ({ file }, context) => mirrorFile(file, context),
  }),
];
