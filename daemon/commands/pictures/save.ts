import { dirname } from "node:path";
import { UserError } from "../../base/errors.js";
import { flag, integer, number, text } from "../../base/schemas.js";
import { SOFTWARE } from "../../base/version.js";
import { hintsOption, outputHints } from "../../io/formats/hints.js";
import { expandForWriting } from "../../io/path-tokens.js";
import { describeSize, type Bits } from "../../model/frame.js";
import { withProgram } from "../../model/headers/stamp.js";
import type { Hints } from "../../model/hints.js";
import type { Context } from "../../runtime/context.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { defineCommand, type Command } from "../framework/command.js";
import { PROFILE_KEY, profileOf } from "./profiles.js";

interface Picture {
  format: string;
  /** The first is added to a name that has none of them. */
  extensions: string[];
  bits: Bits;
  hints: Hints;
  /** Whether the image keeps its colour profile. Otherwise it is converted to sRGB, which any viewer shows rightly. */
  keepsProfile?: boolean;
  withHeader?: boolean;
  /** Whether it takes as much room as its pixels. */
  uncompressed?: boolean;
}

/** Writes the loaded image, and gives the file's name. */
async function save(template: string, picture: Picture, context: Context): Promise<string> {
  const { image } = context;
  const { format, extensions, bits, hints } = picture;
  const given = expandForWriting(template, image.header, context);
  const name = extensions.some((end) => given.toLowerCase().endsWith(end)) ? given : `${given}${extensions[0]}`;
  const path = context.resolve(name);
  if (picture.uncompressed) requireDiskSpace(dirname(path), (image.width * image.height * image.channels * bits) / 8);

  const imageProfile = await profileOf(image, context);
  const keeps = hints["keep-profile"] === undefined ? picture.keepsProfile : hints["keep-profile"] === "true";
  const header = withProgram(image.header.without(PROFILE_KEY));
  await context.run("writePicture", {
    recipe: image.recipe,
    path: context.outputs.stage(path),
    format,
    bits,
    hints,
    cards: picture.withHeader ? [...header.cards] : [],
    profile: keeps ? imageProfile : { name: "sRGB", channels: image.channels },
    convertFrom: keeps || imageProfile?.name === "sRGB" ? undefined : imageProfile,
    software: SOFTWARE,
    time: new Date().toISOString(),
  });
  await context.commit();
  return name;
}

const common = { words: { file: text }, options: { hints: hintsOption }, needs: "image" } as const;

/** A command that has no options of its own. */
function plainCommand(
  name: string,
  help: string,
  format: string,
  choose: (hints: Hints, context: Context) => Omit<Picture, "format" | "hints">,
): Command {
  return defineCommand({
    ...common,
    name,
    help: [help],
    async run(values, context) {
      const hints = outputHints(format, context, values.hints);
      const file = await save(values.file, { format, hints, ...choose(hints, context) }, context);
      context.log(`Saving ${format}: file ${file}, ${describeSize(context.image)}`);
    },
  });
}

function isUncompressed({ compression = "none" }: Hints): boolean {
  return compression === "none";
}

function tiffCommand(name: string, bits: Bits): Command {
  return defineCommand({
    ...common,
    name,
    help: [
      `Writes the loaded image as TIFF of ${bits === 32 ? "32-bit floats" : `${bits} bits`}. ` +
        "`-astro` adds its FITS header, and `-deflate` compresses it.",
    ],
    options: { astro: flag, deflate: flag, ...common.options },
    async run(values, context) {
      const hints = { ...outputHints("TIFF", context, values.hints), ...(values.deflate && { compression: "zip" }) };
      const storage = {
        bits,
        hints,
        keepsProfile: bits === 32,
        withHeader: values.astro,
        uncompressed: isUncompressed(hints),
      };
      const file = await save(values.file, { format: "TIFF", extensions: [".tif", ".tiff"], ...storage }, context);
      context.log(`Saving TIFF: ${bits}-bit file ${file}, ${describeSize(context.image)}`);
    },
  });
}

const saveJpeg = defineCommand({
  ...common,
  name: "savejpg",
  help: ["Writes the loaded image as JPEG. QUALITY goes up to 100, which is the default."],
  words: { ...common.words, quality: integer(0, 100).optional() },
  async run(values, context) {
    const given = outputHints("JPG", context, values.hints);
    if (given.coding === "arithmetic")
      throw new UserError("The hint arithmetic is not supported: most programs cannot read such JPEG files");
    const hints = { ...given, quality: String(values.quality ?? given.quality ?? 100) };
    const file = await save(values.file, { format: "JPG", extensions: [".jpg", ".jpeg"], bits: 8, hints }, context);
    context.log(`Saving JPG: file ${file}, quality=${hints.quality}%, ${describeSize(context.image)}`);
  },
});

const saveJpegXl = defineCommand({
  ...common,
  name: "savejxl",
  help: [
    "Writes the loaded image as JPEG XL of 16 bits, or of 8 if the image has 8 or `-8bit` is given.",
    "The file is always lossless, which meets any `-quality`. More `-effort` samples more rows to choose the code.",
  ],
  options: { effort: integer(1, 9).default(7), quality: number(0, 10).optional(), "8bit": flag, ...common.options },
  async run(values, context) {
    const { image } = context;
    const hints = { ...outputHints("JPEG XL", context, values.hints), effort: String(values.effort) };
    const bits = values["8bit"] || image.bits === 8 ? 8 : 16;
    const file = await save(values.file, { format: "JPEG XL", extensions: [".jxl"], bits, hints }, context);
    if (values.quality !== 10) context.log("JPEG XL is written without loss, whatever the quality");
    context.log(
      `Saving JPEG XL: file ${file}, lossless, effort=${values.effort} ${describeSize(image)}, bit depth: ${bits}`,
    );
  },
});

export const savePictureCommands = [
  plainCommand("savebmp", "Writes the loaded image as BMP, with 8 bits for each of three colours.", "BMP", () => ({
    extensions: [".bmp"],
    bits: 8,
    uncompressed: true,
  })),
  saveJpeg,
  saveJpegXl,
  plainCommand(
    "savepng",
    "Writes the loaded image as PNG: 8 bits deep if the image is, else 16.",
    "PNG",
    (_, { image }) => ({
      extensions: [".png"],
      bits: image.bits === 8 ? 8 : 16,
    }),
  ),
  plainCommand(
    "savepnm",
    "Writes the loaded image with 16 bits, as PGM if it is mono and else as PPM.",
    "NetPBM",
    (_, { image }) => ({
      extensions: [image.channels === 1 ? ".pgm" : ".ppm", ".pnm"],
      bits: 16,
      uncompressed: true,
    }),
  ),
  tiffCommand("savetif", 16),
  tiffCommand("savetif8", 8),
  tiffCommand("savetif32", 32),
  plainCommand(
    "savexisf",
    "Writes the loaded image as XISF, with its depth, header and colour profile.",
    "XISF",
    (hints, { image }) => ({
      extensions: [".xisf"],
      bits: image.bits,
      keepsProfile: true,
      withHeader: true,
      uncompressed: isUncompressed(hints),
    }),
  ),
];
