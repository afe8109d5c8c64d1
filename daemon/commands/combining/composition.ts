import { present, UserError } from "../../base/errors.js";
import { flag, optionalFile, remaining, text } from "../../base/schemas.js";
import { describeGains } from "../../imaging/finishing/balance.js";
import { joined, matchChannels, matchLuminance, withLuminance } from "../../imaging/finishing/channels.js";
import { inPalette, PALETTE_PATTERN, withPalette } from "../../imaging/finishing/palettes.js";
import { alignChannels, misalignedChannels } from "../../imaging/registration/channels.js";
import { openImage } from "../../io/images/open.js";
import { protectImages, workingBits } from "../../io/images/save.js";
import { expandForWriting } from "../../io/path-tokens.js";
import { BAYER_KEYS } from "../../model/bayer.js";
import { describeSize, withStep, type Frame } from "../../model/frame.js";
import { combinedHeader } from "../../model/headers/exposure.js";
import type { Task } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import { saveImage } from "../framework/saving.js";

const paletteLetters = text
  .transform((word) => word.toUpperCase())
  .refine((word) => PALETTE_PATTERN.test(word), "must be three of the letters H, O and S, as in SHO or HOO")
  .describe("LETTERS");

/** The images of a composition: three grey ones, two for a palette, or one in colour. */
interface Parts {
  colours: Frame[];
  lightness: Frame | undefined;
}

function requireShape(frame: Frame, { width, height }: Frame, channels: number): void {
  const wanted = describeSize({ ...frame, width, height, channels });
  if (describeSize(frame) !== wanted)
    throw new UserError(`rgbcomp: ${frame.name} has ${describeSize(frame)}, where ${wanted} are needed`);
}

/** Checks that the images fit each other. With `aligns` they are made to, and else a misfit of their stars is a warning. */
async function fitted({ colours, lightness }: Parts, aligns: boolean, task: Task): Promise<Parts> {
  const first = present(colours[0]);
  for (const frame of colours) requireShape(frame, aligns ? frame : first, colours.length === 1 ? 3 : 1);
  if (lightness) requireShape(lightness, aligns ? lightness : first, 1);
  const frames = lightness ? [...colours, lightness] : colours;
  const reference = lightness ?? first;
  if (frames.length === 1) return { colours, lightness };
  if (aligns) return { colours: (await alignChannels(frames, reference, task)).slice(0, colours.length), lightness };
  for (const { frame, offset } of await misalignedChannels(frames, reference, task))
    task.log(
      `Warning: the stars of ${frame.name} lie ${offset.toFixed(1)} pixels from those of ${reference.name}; -align aligns them`,
    );
  return { colours, lightness };
}

async function composed(
  { colours, lightness }: Parts,
  match: boolean,
  palette: string | undefined,
  task: Task,
): Promise<Frame> {
  const colour = joined(palette ? inPalette(colours, palette) : colours);
  if (!match) return lightness ? withStep(colour, { kind: "relight", master: lightness.recipe }) : colour;
  const { frame, gains, reason } = await matchChannels(colour, palette, task);
  task.log(`Channels matched with ${describeGains(gains)}: ${reason}`);
  return lightness ? withLuminance(frame, await matchLuminance(lightness, frame, task)) : frame;
}

export const compositionCommands = [
  defineCommand({
    name: "rgbcomp",
    help: [
      "Makes a colour image of three grey ones, and writes it as `composed_rgb` or as `-out`.",
      "With `-lum`, the result (`composed_lrgb`) has that image's lightness, and the hue and saturation of the three or of one colour image. Exposure times and frame counts are added up, unless `-nosum` is given.",
      "`-align` moves the images onto the first, or onto that of `-lum`, by their stars. `-match` gives linear images one sky level and makes their stars white; the result is linear too.",
      "`-palette=` names the lines that become red, green and blue, as in `SHO` or `HOO`. The images are then Hα, O III and S II in that order, unless their `FILTER` cards say otherwise, or one colour image from a dual-band filter. `-match` also raises the weak lines.",
    ],
    words: { rest: remaining("RED GREEN BLUE|COLOUR") },
    options: {
      lum: optionalFile,
      out: optionalFile,
      nosum: flag,
      align: flag,
      match: flag,
      palette: paletteLetters.optional(),
    },
    validate({ rest, lum, palette }) {
      if (palette && rest.length === 0) throw new UserError("rgbcomp: -palette needs the images of its lines");
      if (!palette && rest.length < 3 && !(lum && rest.length === 1))
        throw new UserError("rgbcomp: three grey images are needed, or with -lum one colour image");
    },
    async run({ rest, lum, out, nosum, align, match, palette }, context) {
      const colours: Frame[] = [];
      if (rest.length > 3) context.log(`Warning: rgbcomp does not use the words '${rest.slice(3).join(" ")}'`);
      for (const name of rest.slice(0, 3)) colours.push(await openImage(name, context));
      const lightness = lum === undefined ? undefined : await openImage(lum, context);
      const result = await composed(await fitted({ colours, lightness }, align, context), match, palette, context);

      const headers = [...(lightness ? [lightness] : []), ...colours].map(({ header }) => header);
      const header = withPalette(combinedHeader(headers, !nosum), palette)
        .without(...BAYER_KEYS)
        .withHistory(lightness ? "LRGB composition" : `${palette ?? "RGB"} composition`);
      const name = expandForWriting(out ?? (lightness ? "composed_lrgb" : "composed_rgb"), header, context);
      if (out === undefined) protectImages([name], context);
      await saveImage({ ...result, header, bits: workingBits(context) }, name, context);
    },
  }),
];
