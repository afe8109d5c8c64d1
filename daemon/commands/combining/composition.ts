import { present, UserError } from "../../base/errors.js";
import { flag, optionalFile, remaining } from "../../base/schemas.js";
import { openImage } from "../../io/images/open.js";
import { protectImages, workingBits } from "../../io/images/save.js";
import { expandForWriting } from "../../io/path-tokens.js";
import { BAYER_KEYS } from "../../model/bayer.js";
import { describeSize, withStep, type Frame } from "../../model/frame.js";
import { combinedHeader } from "../../model/headers/exposure.js";
import { defineCommand } from "../framework/command.js";
import { saveImage } from "../framework/saving.js";

function requireShape(frame: Frame, { width, height }: Frame, channels: number): void {
  const wanted = describeSize({ ...frame, width, height, channels });
  if (describeSize(frame) !== wanted)
    throw new UserError(`rgbcomp: ${frame.name} has ${describeSize(frame)}, where ${wanted} are needed`);
}

export const compositionCommands = [
  defineCommand({
    name: "rgbcomp",
    help: [
      "Makes a colour image of three grey ones, and writes it as `composed_rgb` or as `-out`.",
      "With `-lum`, the result (`composed_lrgb`) has that image's lightness, and the hue and saturation of the three or of one colour image. Exposure times and frame counts are added up, unless `-nosum` is given.",
    ],
    words: { rest: remaining("RED GREEN BLUE|COLOUR") },
    options: { lum: optionalFile, out: optionalFile, nosum: flag },
    validate({ rest, lum }) {
      if (rest.length < 3 && !(lum && rest.length === 1))
        throw new UserError("rgbcomp: three grey images are needed, or with -lum one colour image");
    },
    async run({ rest, lum, out, nosum }, context) {
      const colours: Frame[] = [];
      if (rest.length > 3) context.log(`Warning: rgbcomp does not use the words '${rest.slice(3).join(" ")}'`);
      for (const name of rest.slice(0, 3)) colours.push(await openImage(name, context));
      const first = present(colours[0]);
      for (const frame of colours) requireShape(frame, first, 3 / colours.length);
      const others = colours.slice(1).map(({ recipe }) => recipe);
      let result = others.length > 0 ? withStep(first, { kind: "join", others }, { channels: 3 }) : first;

      const lightness = lum === undefined ? undefined : await openImage(lum, context);
      if (lightness) {
        requireShape(lightness, first, 1);
        result = withStep(result, { kind: "relight", master: lightness.recipe });
      }
      const headers = [...(lightness ? [lightness] : []), ...colours].map(({ header }) => header);
      const header = combinedHeader(headers, !nosum)
        .without(...BAYER_KEYS)
        .withHistory(lightness ? "LRGB composition" : "RGB composition");
      const name = expandForWriting(out ?? (lightness ? "composed_lrgb" : "composed_rgb"), header, context);
      if (out === undefined) protectImages([name], context);
      await saveImage({ ...result, header, bits: workingBits(context) }, name, context);
    },
  }),
];
