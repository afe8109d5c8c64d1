import type { ColourModel, GreenLimit, Step } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { choice, flag, integer, number, text } from "../../base/schemas.js";
import { withPlaneName } from "../../imaging/bayer/sites.js";
import { MAX_LISTED_STARS, starChannel, starSearch } from "../../imaging/stars/search.js";
import { measure } from "../../imaging/statistics/measure.js";
import { withFitsExtension } from "../../io/images/save.js";
import { changed, withStep, type Frame } from "../../model/frame.js";
import { atMostOne, defineCommand, type Command } from "../framework/command.js";
import { defineOperation } from "../framework/operation.js";
import { saveImages } from "../framework/saving.js";
import { line } from "./steps.js";

/** The hues of `satu`, in degrees, by their number. The first range runs through red at 0. */
const HUE_RANGES: [number, number][] = [
  [346, 20],
  [21, 60],
  [61, 200],
  [170, 200],
  [201, 280],
  [281, 345],
  [0, 360],
];
const COMPONENTS = { rgb: ["R", "G", "B"], hsl: ["H", "S", "L"], hsv: ["H", "S", "V"], lab: ["L*", "a*", "b*"] };

function channelOf(frame: Frame, channel: number): Frame {
  return withStep(frame, { kind: "takeChannel", channel }, { channels: 1 });
}

/** The frame's components in a colour model, scaled to fit where it has integers. */
function inModel(frame: Frame, model: ColourModel): Frame {
  const converted = withStep(frame, { kind: "toColourModel", model });
  if (frame.bits === 32) return converted;
  const degrees = line(360 / 65535, 0);
  const signedByte = line(1 / 255, 128 / 255);
  const curves = model === "lab" ? [null, signedByte, signedByte] : [degrees, null, null];
  return withStep(converted, { kind: "tone", curves }, { bits: 16 });
}

const split = defineCommand({
  name: "split",
  help: [
    "Writes the red, green and blue of the loaded image as three files, or its components in the model HSL, HSV or CIELAB.",
    "In floats, hue runs from 0 to 1, and a and b have their own signed values. In 16 bits, hue is in degrees, and -128 to 127 of a and b fill the range.",
  ],
  words: { file1: text, file2: text, file3: text },
  options: { hsl: flag, hsv: flag, lab: flag },
  needs: "colour image",
  validate: ({ hsl, hsv, lab }) => atMostOne("split", { hsl, hsv, lab }),
  async run({ file1, file2, file3, ...flags }, context) {
    const model = atMostOne("split", flags);
    const names = [file1, file2, file3];
    if (new Set(names.map((name) => context.resolve(withFitsExtension(name, context)))).size < 3)
      throw new UserError("split: the three files need different names");
    const whole = model ? inModel(context.image, model) : context.image;
    const images = names.map((name, channel) => {
      const history = `Component ${COMPONENTS[model ?? "rgb"][channel]} of ${whole.name}`;
      // As in Siril, FILTER gains R, G or B in every colour model.
      const header = withPlaneName(whole.header, "RGB".charAt(channel)).withHistory(history);
      return { name, frame: channelOf({ ...whole, header }, channel) };
    });
    await saveImages(images, context);
  },
});

const satu = defineOperation({
  name: "satu",
  help: [
    "Changes the saturation by AMOUNT: 1 doubles it, and -1 takes it away. Pixels darker than BACKGROUND (1) times the median plus standard deviation of green stay as they are; 0 spares none.",
    "HUES limits it to 0 pink to orange, 1 orange to yellow, 2 yellow to cyan, 3 cyan, 4 cyan to magenta or 5 magenta to pink; 6 is all.",
  ],
  words: { amount: number(-100, 100), background: number(0, 1000).default(1), hues: integer(0, 6).default(6) },
  needs: "colour image",
  async apply(frame, { amount, background, hues }, context) {
    let threshold = 0;
    if (background > 0) {
      const green = channelOf(frame, 1);
      const [median] = await measure("medians", green, context);
      const [moments] = await measure("moments", green, context);
      threshold = background * (present(median) + present(moments).sigma);
    }
    const step = { kind: "saturate" as const, factor: 1 + amount, threshold, hues: present(HUE_RANGES[hues]) };
    return changed(frame, step, `Saturation (${amount}, ${background}, ${hues})`);
  },
});

const rmgreen = defineOperation({
  name: "rmgreen",
  help: [
    "Removes a green cast. Type 0, the default, limits green to the mean of red and blue, and 1 to the larger of them. Types 2 and 3 take away AMOUNT (1) of the green, less where the larger or the sum of red and blue is bright.",
    "Each pixel keeps its lightness, unless `-nopreserve` is given.",
  ],
  words: {
    type: choice<GreenLimit>({
      0: "averageNeutral",
      1: "maximumNeutral",
      2: "maximumMask",
      3: "additiveMask",
    }).optional(),
    amount: number(0, 1).optional(),
  },
  options: { nopreserve: flag },
  needs: "colour image",
  apply(frame, { type: limit = "averageNeutral", amount, nopreserve }, context) {
    if (amount !== undefined && limit.endsWith("Neutral")) context.log("Warning: only types 2 and 3 use AMOUNT");
    const step = { kind: "removeGreen" as const, limit, amount: amount ?? 1, keepLightness: !nopreserve };
    return changed(frame, step, `Green removed (${limit})`);
  },
});

const entry = number(-1e6, 1e6);

const ccm = defineOperation({
  name: "ccm",
  help: [
    "Multiplies each pixel by a colour matrix, given by rows: red becomes M00 red + M01 green + M02 blue. With a GAMMA other than 1, the result is raised to 1 / GAMMA, and negative values become 0.",
  ],
  prefix: "ccm_",
  words: {
    ...{ m00: entry, m01: entry, m02: entry, m10: entry, m11: entry, m12: entry, m20: entry, m21: entry, m22: entry },
    gamma: number(0.01, 10).default(1),
  },
  needs: "colour image",
  apply(frame, { m00, m01, m02, m10, m11, m12, m20, m21, m22, gamma }) {
    type Row = [number, number, number];
    const matrix: [Row, Row, Row] = [
      [m00, m01, m02],
      [m10, m11, m12],
      [m20, m21, m22],
    ];
    return changed(
      frame,
      { kind: "mixChannels", matrix, power: 1 / gamma },
      `Colour matrix ${matrix.flat().join(" ")}, gamma ${gamma}`,
    );
  },
});

const unpurple = defineOperation({
  name: "unpurple",
  help: [
    "Reduces purple fringes, by tying the blue of bluish and purple pixels to their green. `-mod`, also called `-blue`, is best near 0.14; at its default of 1 nothing changes.",
    "It changes the pixels whose luminance is above `-thresh` (0). With `-starmask` it changes those near stars instead: within one FWHM at `-thresh=0`, and five at 1.",
  ],
  options: {
    starmask: flag,
    mod: number(0, 1).optional(),
    blue: number(0, 1).optional(),
    thresh: number(0, 1).default(0),
  },
  needs: "colour image",
  whole: true,
  validate: ({ mod, blue }) => atMostOne("unpurple", { mod: mod !== undefined, blue: blue !== undefined }),
  apply(frame, { starmask, mod, blue, thresh }, context) {
    const amount = mod ?? blue ?? 1;
    if (amount === 1) {
      context.log("Warning: unpurple changes nothing unless -mod is below 1; try 0.14");
      return frame;
    }
    const search = { ...starSearch(context.settings), channel: starChannel(frame), most: MAX_LISTED_STARS };
    const step: Step = starmask
      ? { kind: "unpurple", amount, threshold: 0, around: [search, 1 + 4 * thresh] }
      : { kind: "unpurple", amount, threshold: thresh, around: null };
    return changed(frame, step, `Unpurple (${amount}, ${thresh})`);
  },
});

export const colourCommands: Command[] = [split, ...satu, ...rmgreen, ...ccm, ...unpurple];
