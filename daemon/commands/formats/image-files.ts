import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, text } from "../../base/schemas.js";
import { measure } from "../../imaging/statistics/measure.js";
import { hintsOption, useHints } from "../../io/formats/hints.js";
import { openImage, type OpenedFrame } from "../../io/images/open.js";
import { expandForReading, expandForWriting } from "../../io/path-tokens.js";
import { describeSize } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count, imageData, imageFields, label } from "../framework/data.js";
import { loadImage, requireMemory } from "../framework/loaded-image.js";
import { saveImages } from "../framework/saving.js";
import { keywordsField, keywordValues } from "./header-data.js";

/** Integers are written unsigned, so only floats can keep such an image whole. */
async function hasNegativeIntegers(frame: OpenedFrame, context: Context): Promise<boolean> {
  if (frame.format !== "FITS" || frame.bits === 32 || frame.header.number("BITPIX") !== frame.bits) return false;
  if ((frame.header.number("BZERO") ?? 0) >= (frame.bits === 16 ? 32768 : 0)) return false;
  return (await measure("moments", frame, context)).some(({ min }) => min < 0);
}

export const imageFileCommands = [
  defineCommand({
    name: "load",
    help: ["Loads an image of any format, or a frame of a lean sequence. The extension may be left out."],
    words: { file: text },
    options: { hints: hintsOption },
    loadsImage: true,
    data: z.object({
      name: label("The file's name"),
      format: label("The file's format, such as FITS"),
      ...imageFields,
      images: count("How many images the file holds. The first is loaded"),
    }),
    async run({ file, hints }, context) {
      useHints("in", hints, context);
      const frame = await openImage(file, context);
      // The search for negative values reads the whole file.
      requireMemory(frame);
      const bits = (await hasNegativeIntegers(frame, context)) ? 32 : frame.bits;
      await loadImage({ ...frame, bits }, context);
      context.session.selection = undefined;
      if (frame.count > 1)
        context.log(`Warning: ${frame.name} holds ${frame.count} images, of which the first is loaded`);
      context.log(`Reading ${frame.format}: file ${frame.name}, ${describeSize(frame)}, ${bits} bits`);
      return { name: frame.name, format: frame.format, ...imageData(context.image), images: frame.count };
    },
  }),
  defineCommand({
    name: "save",
    help: [
      "Writes the loaded image as FITS. The name may hold path tokens; missing folders are made.",
      "A name that ends in `.fit.fz` is compressed, whatever `setcompress` says. `-chksum` adds `CHECKSUM` and `DATASUM`.",
    ],
    words: { file: text },
    options: { chksum: flag, hints: hintsOption },
    needs: "image",
    run({ file, chksum, hints }, context) {
      useHints("out", hints, context);
      const name = expandForWriting(file, context.image.header, context);
      return saveImages([{ frame: context.image, name, checksum: chksum }], context);
    },
  }),
  defineCommand({
    name: "parse",
    help: ["Shows what path tokens give for the loaded image: as a name to write, or with `-r` as a name to read."],
    words: { text },
    options: { r: flag },
    needs: "image",
    data: z.object({ name: label("The name that the tokens give").nullable() }),
    run({ text, r }, context) {
      context.log(`String in: ${text}`);
      try {
        const name = (r ? expandForReading : expandForWriting)(text, context.image.header, context);
        context.log(`String out: ${name}`);
        return { name };
      } catch (error) {
        // As in Siril, trying out a name does not end a script.
        if (!(error instanceof UserError)) throw error;
        context.log(error.message);
        return { name: null };
      }
    },
  }),
  defineCommand({
    name: "dumpheader",
    help: ["Shows the loaded image's FITS header."],
    needs: "image",
    data: z.object({
      keywords: keywordsField,
      cards: z.array(z.string()).describe("The header's cards as they are written, without `END`"),
    }),
    run(_, context) {
      const { header } = context.image;
      for (const line of ["=FITS header for currently loaded image=", ...header.cards, "END"]) context.log(line);
      return { keywords: keywordValues(header), cards: [...header.cards] };
    },
  }),
];
