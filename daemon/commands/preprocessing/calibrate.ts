import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import {
  parseWord,
  asThemselves,
  choice,
  flag,
  number,
  optionalFile,
  prefix,
  remaining,
  text,
  type Values,
} from "../../base/schemas.js";
import { calibrationFaults } from "../../imaging/calibration/checks.js";
import { darkFactors } from "../../imaging/calibration/dark-scale.js";
import { withoutFocusPixels } from "../../imaging/calibration/focus-pixels.js";
import type { DarkScaling } from "../../imaging/calibration/master-fit.js";
import {
  calibrated,
  isBiasLevel,
  levelFactors,
  openMasters,
  prepareCalibration,
  requireFit,
  scaledLike,
  type CalibrationOptions,
  type Masters,
} from "../../imaging/calibration/masters.js";
import { logPatterns, warnOfMixtures } from "../../imaging/inventory/guesses.js";
import { openImage } from "../../io/images/open.js";
import { workingBits } from "../../io/images/save.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers, referenceOf } from "../../io/sequences/members.js";
import { debayered } from "../../model/demosaic.js";
import { stem, type Frame } from "../../model/frame.js";
import { unregistered, type Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { deriveSequences } from "../framework/saving-sequences.js";
import { saveDerivedImages } from "../framework/saving.js";

const rest = remaining("[COLD HOT|LIST]");
const options = {
  bias: text.describe("FILE|=LEVEL").optional(),
  dark: optionalFile,
  flat: optionalFile,
  cc: choice(asThemselves("dark", "bpm")).optional(),
  opt: z
    .literal([true, "exp"], { error: "takes no value, or exp" })
    .transform((given): DarkScaling => (given === true ? "noise" : "exposure"))
    .describe("exp")
    .optional(),
  cfa: flag,
  equalize_cfa: flag,
  fix_xtrans: flag,
  debayer: flag,
  prefix: prefix.default("pp_"),
};

type Arguments = Values<typeof options> & { rest: string[] };

function defectLimits({ cc, dark, rest }: Arguments): CalibrationOptions["defects"] {
  if (rest.length > (cc ? { dark: 2, bpm: 1 }[cc] : 0)) throw new UserError(`Unexpected argument '${rest.at(-1)}'`);
  if (!cc) return undefined;
  if (cc === "bpm") return parseWord("The bad-pixel list after -cc=bpm", text, rest[0]);
  if (!dark) throw new UserError("-cc=dark needs a master dark, given by -dark=");
  if (rest.length === 0) return { cold: 0, hot: 3 };
  return { cold: parseWord("COLD", number(0, 1000), rest[0]), hot: parseWord("HOT", number(0, 1000), rest[1]) };
}

function validate(values: Arguments): void {
  defectLimits(values);
  if (values.bias && isBiasLevel(values.bias)) levelFactors(values.bias);
}

/** The focus pixels stand out in the dark, or without one in the bias. */
async function levelMaster(masters: Masters, context: Context): Promise<void> {
  if (masters.dark) masters.dark = await withoutFocusPixels(masters.dark, context);
  else if (typeof masters.bias === "object") masters.bias = await withoutFocusPixels(masters.bias, context);
  else context.log("Warning: -fix_xtrans does not apply, as there is no master dark or bias");
}

/** Checks everything, and gives the calibrated frames as recipes. */
async function calibrate(lights: Frame[], reference: Frame, values: Arguments, context: Context): Promise<Frame[]> {
  const defects = defectLimits(values);
  const masters = await scaledLike(reference, await openMasters(values, reference, context), context);
  for (const light of lights) requireFit(masters, light);
  if (values.fix_xtrans) await levelMaster(masters, context);
  if (values.debayer || (values.equalize_cfa && masters.flat)) logPatterns(lights, context);
  if (values.debayer && reference.channels !== 1)
    context.log("Warning: -debayer does not apply, as the frames are in colour");
  const choices = { defects, cfa: values.cfa, equalize: values.equalize_cfa };
  const calibration = await prepareCalibration(masters, choices, reference, context);
  if (values.opt && !masters.dark) context.log("Warning: -opt does not apply, as there is no master dark");
  const factors = values.opt && masters.dark && (await darkFactors(lights, masters, values.opt, context));
  factors?.forEach((factor, index) => context.log(`Dark optimization of image ${index}: k0=${factor.toFixed(3)}`));
  const faults = await calibrationFaults(calibration, lights, { scaling: values.opt, factors }, context);
  for (const { reason } of faults) context.log(`Warning: ${reason}`);
  return lights.map((light, index) => {
    const frame = calibrated(light, calibration, factors?.[index]);
    const result = values.debayer && frame.channels === 1 ? debayered(frame, context.settings) : frame;
    return { ...result, bits: workingBits(context) };
  });
}

export const calibrateCommands = [
  defineCommand({
    name: "calibrate",
    olderNames: ["preprocess"],
    help: [
      "Subtracts a bias and a dark from each included frame (with `-all`, from every frame), divides by a flat, and writes the sequence `pp_SEQUENCE`; with `-fitseq`, as one file.",
      'The bias may be a level: `"-bias==256"`, or `"-bias==64*$OFFSET"` from the header. Names of masters may hold path tokens.',
      "`-cc=dark` replaces the pixels that are COLD sigmas below or HOT sigmas above the dark's median. The default is 0 3, and 0 turns a side off. `-cc=bpm LIST` replaces those in a bad-pixel list.",
      "`-opt` scales the dark for each frame so that the least noise is left, and `-opt=exp` by the ratio of the exposures. Both want `-bias=`, and a dark from which the bias has been subtracted.",
      "A master that was not taken as the frames were gets a warning, and so do a saturated flat, a flat without a bias or a dark, and a sky that becomes negative.",
      "For colour sensors: `-cfa` takes replacements from the same colour, `-equalize_cfa` keeps the flat's colour out, and `-debayer` demosaics: as the setting `debayer.interpolation` says, or by kriging for X-Trans. `-fix_xtrans` does `fix_xtrans` to the dark, or else to the bias.",
    ],
    words: { sequence: text, rest },
    options: { ...options, all: flag, fitseq: flag },
    validate,
    async run(values, context) {
      const input = findSequence(values.sequence, context);
      const members = input.members.filter((member) => member.included || values.all);
      const opened = await openMembers(input, members, context);
      const lights = opened.map(({ frame }) => frame);
      // Exposures are compared with the dark, which may be scaled to each.
      warnOfMixtures(input.name, lights, context, "EXPTIME");
      const frames = await calibrate(lights, referenceOf(input, opened).frame, values, context);
      const model: Sequence = values.fitseq ? { ...input, container: "fits", digits: 0 } : input;
      await deriveSequences(model, unregistered(members), [{ prefix: values.prefix, frames }], context);
    },
  }),
  defineCommand({
    name: "calibrate_single",
    olderNames: ["preprocess_single"],
    help: ["Like `calibrate`, for one file. The result is written to the current folder."],
    words: { file: text, rest },
    options,
    validate,
    async run(values, context) {
      const light = await openImage(values.file, context);
      const [frame] = await calibrate([light], light, values, context);
      context.beginJob();
      await saveDerivedImages([{ frame: present(frame), name: values.prefix + stem(light) }], context);
    },
  }),
];
