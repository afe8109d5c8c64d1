import * as z from "zod";
import type { MaskMode, PictureFormat } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, optionalFile, text } from "../../base/schemas.js";
import { LONGEST_PICTURE_SIDE } from "../../imaging/previews/geometry.js";
import { readLookUpTable } from "../../imaging/previews/look-up-table.js";
import { region, stretch, zoom } from "../../imaging/previews/options.js";
import { DEFAULT_QUALITY, pictureJob, stretched } from "../../imaging/previews/picture.js";
import { openImage } from "../../io/images/open.js";
import { expandForWriting } from "../../io/path-tokens.js";
import type { Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { count } from "../framework/data.js";

const CHANNELS = ["rgb", "red", "green", "blue", "lightness", "hue", "saturation", "value", "intensity"] as const;

const overlay = (...colour: [number, number, number]): MaskMode => ({ kind: "overlay", colour });
const MASK_MODES = {
  red: overlay(1, 0, 0),
  green: overlay(0, 1, 0),
  blue: overlay(0, 0, 1),
  yellow: overlay(1, 1, 0),
  magenta: overlay(1, 0, 1),
  cyan: overlay(0, 1, 1),
  orange: overlay(1, 0.5, 0),
  violet: overlay(0.5, 0, 1),
  multiply: overlay(0, 0, 0),
  replace: { kind: "replace" },
} satisfies Record<string, MaskMode>;

function subject(live: boolean, { session }: Context): Frame {
  const frame = (live ? undefined : session.image) ?? session.liveView?.stack;
  if (frame) return frame;
  throw new UserError(
    live ? "savepreview: -live needs a live stack" : "savepreview needs a loaded image or a live stack",
    { kind: "no_image" },
  );
}

function formatOf(name: string, quality: number | undefined): PictureFormat {
  if (/\.jpe?g$/i.test(name)) return { kind: "jpeg", quality: quality ?? DEFAULT_QUALITY };
  if (!/\.png$/i.test(name)) throw new UserError(`savepreview: FILE must be a .png, .jpg or .jpeg, not '${name}'`);
  if (quality !== undefined) throw new UserError("savepreview: -quality is for JPEG files only");
  return { kind: "png" };
}

async function openMask(name: string, frame: Frame, context: Context): Promise<Frame> {
  const mask = await openImage(name, context);
  if (mask.width === frame.width && mask.height === frame.height) return mask;
  throw new UserError(
    `savepreview: -mask is ${mask.width}x${mask.height} pixels, and the image ${frame.width}x${frame.height}`,
  );
}

export const previewCommands = [
  defineCommand({
    name: "savepreview",
    help: [
      "Writes an autostretched 8-bit picture of the loaded image, or of the live stack if none is loaded or with `-live`. The extension chooses PNG (the default) or JPEG. The image is not changed.",
      "`-region` counts from the top left. `-zoom=2` doubles each side and `-zoom=-2` halves it; `-size` limits the longest side; `-ratio` then multiplies the pixels for a dense screen.",
      "`-lut` is a text file of 256 lines, each with one or three values from 0 to 255. `-mask` is an image of the same size, whose dark parts are covered as `-maskmode` says.",
    ],
    words: { file: text },
    options: {
      live: flag,
      stretch,
      region: region.optional(),
      zoom: zoom.optional(),
      size: integer(1, LONGEST_PICTURE_SIDE).describe("PIXELS").optional(),
      ratio: number(1, 8).optional(),
      channel: choice(asThemselves(...CHANNELS)).default("rgb"),
      lut: optionalFile,
      mask: optionalFile,
      maskmode: choice<MaskMode>(MASK_MODES).optional(),
      maskinvert: flag,
      quality: integer(1, 100).optional(),
    },
    validate({ mask, maskmode, maskinvert }) {
      if (mask === undefined && (maskmode || maskinvert))
        throw new UserError(`savepreview: ${maskmode ? "-maskmode" : "-maskinvert"} needs -mask`);
    },
    data: z.object({
      width: count("The picture's width, in pixels"),
      height: count("The picture's height, in pixels"),
    }),
    async run({ file, live, stretch, channel, lut, mask, maskmode, maskinvert, quality, ...geometry }, context) {
      const frame = subject(live, context);
      // A dot before digits, as in "m31_2.5s", starts no extension.
      const name = expandForWriting(file, frame.header, context).replace(/(?<!\.[a-z]{3,4})$/i, ".png");
      if (channel !== "rgb" && frame.channels !== 3) {
        throw new UserError(`savepreview: -channel=${channel} needs a colour image`);
      }

      const table = lut === undefined ? undefined : readLookUpTable(context.resolve(lut));
      const options = {
        ...geometry,
        format: formatOf(name, quality),
        style: { channel, table, maskMode: maskmode ?? MASK_MODES.red, maskInverted: maskinvert },
        mask: mask === undefined ? undefined : await openMask(mask, frame, context),
      };
      const levels = stretch === "off" ? [] : await context.run("levels", { recipe: frame.recipe });
      const job = pictureJob(stretched(frame, levels, stretch), options);
      await context.run("preview", { ...job, path: context.outputs.stage(context.resolve(name)) });
      await context.commit();
      context.log(`Saving preview: file ${name}, ${job.size.width}x${job.size.height} pixels`);
      return { width: job.size.width, height: job.size.height };
    },
  }),
];
