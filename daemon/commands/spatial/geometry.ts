// Commands that move the pixels of the loaded image.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, integer, number } from "../../base/schemas.js";
import { binned, cropped, mirrored, resampled, rotated, turnedSize, type Moved } from "../../imaging/geometry/moves.js";
import { isMosaic } from "../../model/bayer.js";
import { quantised, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count, type DataOf } from "../framework/data.js";
import { deferImage, loadImage } from "../framework/loaded-image.js";
import { interpolationOptions, resizeOptions, scaleFactor } from "./resize-options.js";
import { boxOf, boxselectCommand, givenBox, optionalBoxWords } from "./selection.js";

/** Steps that cost next to nothing on the way to whatever reads the image next. */
const FREE_STEPS = ["crop", "flip", "mirror"];

/** A crop to less than this share of the pixels is copied at once, so that the rest of the image is freed. */
const SMALL_CROP_SHARE = 0.25;

const sizeData = z.object({ width: count("The new width, in pixels"), height: count("The new height, in pixels") });

function wholeImage({ width, height }: Frame): Box {
  return { x: 0, y: 0, width, height };
}

/** Makes the moved frame the loaded image, and gives its size. */
async function load({ frame }: Moved, context: Context): Promise<DataOf<typeof sizeData>> {
  const { image: old, session } = context;
  const pixels = frame.width * frame.height;
  const { steps } = frame.recipe;
  const growth = pixels / (old.width * old.height);
  if (growth > 1 && 4 * pixels * frame.channels > session.limits().memory)
    throw new UserError(`There is not enough memory for ${old.name} at ${frame.width}x${frame.height} pixels`, {
      kind: "out_of_memory",
    });
  const waits = growth > SMALL_CROP_SHARE && steps.every(({ kind }) => FREE_STEPS.includes(kind));
  await (waits ? deferImage(frame, context) : loadImage(quantised(frame), context));
  if (isMosaic(old) && !isMosaic(frame))
    context.log(`Warning: ${old.name} was a raw colour image. Its colours are now mixed, and it counts as mono.`);
  if (old.width !== frame.width || old.height !== frame.height)
    context.log(`New image size: ${frame.width}x${frame.height} pixels.`);
  return { width: frame.width, height: frame.height };
}

export const imageGeometryCommands = [
  boxselectCommand,
  defineCommand({
    name: "crop",
    help: [
      "Cuts the loaded image down to the selection or, without one, to an area given as for `boxselect`. In a raw colour image its corner and size are rounded down to even numbers.",
      "Here and in the other commands that move pixels, the plate solution, the pixel size and the colour pattern follow.",
    ],
    words: optionalBoxWords,
    validate: boxOf,
    needs: "image",
    data: sizeData,
    async run(values, context) {
      const { image, session } = context;
      const box = session.selection ?? givenBox(values, image);
      if (!box) throw new UserError("crop: give X, Y, WIDTH and HEIGHT, or select an area with boxselect");
      if (session.selection && values.x !== undefined) context.log("Warning: crop takes the selection, not its words");
      const data = await load(cropped(image, box, session.settings), context);
      session.selection = undefined;
      return data;
    },
  }),
  defineCommand({
    name: "rotate",
    help: [
      "Turns the loaded image clockwise about its centre. It keeps its size, or with `-nocrop` grows to hold the corners. With a selection, the result is that area after a turn about its centre.",
      "Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. Here `area` is the same as `linear`.",
    ],
    words: { degrees: number(-360, 360) },
    options: { nocrop: flag, ...interpolationOptions },
    needs: "image",
    data: sizeData,
    async run(values, context) {
      const { image, session } = context;
      if (session.selection)
        context.log(`Only the selection is turned and kept${values.nocrop ? ", so -nocrop does not apply" : ""}`);
      const about = session.selection ?? wholeImage(image);
      const size = values.nocrop && !session.selection ? turnedSize(image, values.degrees) : about;
      const data = await load(rotated(image, { ...values, about, size }, session.settings), context);
      session.selection = undefined;
      return data;
    },
  }),
  defineCommand({
    name: "rotatePi",
    help: ["Turns the whole loaded image by 180°."],
    needs: "image",
    data: sizeData,
    run(_, context) {
      const about = wholeImage(context.image);
      const turn = { degrees: 180, about, size: about, interp: "nearest", noclamp: false } as const;
      return load(rotated(context.image, turn, context.settings), context);
    },
  }),
  defineCommand({
    name: "mirrory",
    help: ["Swaps left and right in the loaded image."],
    needs: "image",
    data: sizeData,
    run: (_, context) => load(mirrored(context.image, context.settings), context),
  }),
  defineCommand({
    name: "resample",
    help: [
      "Resizes the loaded image by a factor, or to a width, a height or a longer side.",
      "Cubic and Lanczos interpolation are clamped against ringing, unless `-noclamp` is given. `-interp=area` averages all that a new pixel covers, which gives a smaller image the least noise.",
    ],
    words: { factor: scaleFactor.optional() },
    options: resizeOptions,
    needs: "image",
    data: sizeData,
    validate({ factor, ...options }) {
      if ([factor, options.width, options.height, options.maxdim].filter(Boolean).length !== 1)
        throw new UserError("resample: give one of FACTOR, -width, -height and -maxdim");
    },
    run({ factor, ...options }, context) {
      return load(resampled(context.image, { scale: factor, ...options }), context);
    },
  }),
  defineCommand({
    name: "binxy",
    help: [
      "Makes one pixel of each square of FACTOR pixels: their mean, or with `-sum` their sum. The last columns and stored rows go if they fill no square.",
    ],
    words: { factor: integer(1, 1000) },
    options: { sum: flag },
    needs: "image",
    data: sizeData,
    run: ({ factor, sum }, context) => load(binned(context.image, factor, sum), context),
  }),
];
