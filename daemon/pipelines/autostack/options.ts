// The options of `autostack`.
import { asThemselves, choice, flag, text, type Values } from "../../base/schemas.js";
import { PICTURE_OPTIONS } from "./pictures.js";
import { STACKING_OPTIONS } from "./stacking/options.js";

const master = text.describe("FILE|none").optional();

export const AUTOSTACK_OPTIONS = {
  out: text.describe("DIR").default("stacks"),
  plan: flag,
  library: text.describe("DIR").optional(),
  bias: master,
  dark: master,
  flat: master,
  only: text.describe("TARGET").optional(),
  merge: flag,
  bayer: choice(asThemselves("RGGB", "BGGR", "GBRG", "GRBG", "none")).optional(),
  ...STACKING_OPTIONS,
  ...PICTURE_OPTIONS,
};

/** For the command's help. */
export const INVENTORY_HELP = [
  "It sorts the files by their headers, names and pixels, makes the masters, and gives each light those that fit it. Thumbnails, copies, rejects, damaged files and the device's own stacks are passed over, and named. A later run uses the masters and surveys in `-out` that still hold.",
  "`-plan` shows the stacks, their masters and the reasons, and writes nothing. `-library` adds a folder of masters or of raw darks, flats and biases. `-bias`, `-dark` and `-flat` name a master, or a folder of its frames, for all lights, or `none`.",
  "`-only` stacks one target. `-merge` takes all lights for one target. `-bayer` gives the colour pattern of raw lights, or says that they are mono.",
];

export type AutostackOptions = Values<typeof AUTOSTACK_OPTIONS>;
