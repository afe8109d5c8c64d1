// `calibrate` and `calibrate_single`. The work is in imaging/calibration.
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
import { calibrateFrames, type CalibrateResult } from "../../imaging/calibration/calibrate.js";
import type { DarkScaling } from "../../imaging/inventory/master-fit.js";
import { isBiasLevel, levelFactors, openMasters, type CalibrationOptions } from "../../imaging/calibration/masters.js";
import { warnOfMixtures } from "../../imaging/inventory/guesses.js";
import { openImage } from "../../io/images/open.js";
import { findSequence } from "../../io/sequences/find.js";
import { memberPlaces, openMembers, referenceOf } from "../../io/sequences/members.js";
import { stem, type Frame } from "../../model/frame.js";
import { unregistered, type Sequence } from "../../model/sequence.js";
import type { Task } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import { figure, frameNumberField, known, label, list } from "../framework/data.js";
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

/** How `-cc` and the words after it say that bad pixels are found. */
function defectLimits({ cc, dark, rest }: Arguments): CalibrationOptions["defects"] {
  const maxWords = cc ? { dark: 2, bpm: 1 }[cc] : 0;
  if (rest.length > maxWords) throw new UserError(`Unexpected argument '${rest.at(-1)}'`);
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

/** Opens the masters that the options name. Path tokens in their names take their values from `reference`. */
async function calibrate(lights: Frame[], reference: Frame, values: Arguments, task: Task): Promise<CalibrateResult> {
  const masters = await openMasters(values, reference, task);
  const chosen = {
    reference,
    defects: defectLimits(values),
    cfa: values.cfa,
    equalize: values.equalize_cfa,
    darkScaling: values.opt,
    levelFocusPixels: values.fix_xtrans,
    debayer: values.debayer,
  };
  return calibrateFrames(lights, masters, chosen, task);
}

const masterFields = {
  biasLevel: figure("The synthetic bias level of the reference frame, in ADU; null unless `-bias` is a level"),
  flatLevel: figure("The level that the flat is normalised to, with 1 as full scale; null without a flat"),
};
const darkFactorField = figure("The multiple of the dark that was subtracted; null unless `-opt` scales it");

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
    data: z.object({
      output: label("The name of the calibrated sequence"),
      ...masterFields,
      frames: list("The frames that were calibrated", {
        number: frameNumberField,
        file: label("The absolute path of the file that holds the light"),
        darkFactor: darkFactorField,
      }),
    }),
    async run(values, context) {
      const input = await findSequence(values.sequence, context);
      const members = input.members.filter((member) => member.included || values.all);
      const opened = await openMembers(input, members, context);
      const lights = opened.map(({ frame }) => frame);
      // Exposures are compared with the dark, which may be scaled to each.
      await warnOfMixtures(input.name, lights, context, "EXPTIME");
      const result = await calibrate(lights, referenceOf(input, opened).frame, values, context);
      const model: Sequence = values.fitseq ? { ...input, container: "fits", digits: 0 } : input;
      await deriveSequences(model, unregistered(members), [{ prefix: values.prefix, frames: result.frames }], context);
      const numbers = memberPlaces(input);
      return {
        output: values.prefix + input.name,
        biasLevel: known(result.biasLevel),
        flatLevel: known(result.flatLevel),
        frames: opened.map(({ member, path }, index) => ({
          number: present(numbers.get(member)),
          file: path,
          darkFactor: known(result.darkFactors?.[index]),
        })),
      };
    },
  }),
  defineCommand({
    name: "calibrate_single",
    olderNames: ["preprocess_single"],
    help: ["Like `calibrate`, for one file. The result is written to the current folder."],
    words: { file: text, rest },
    options,
    validate,
    data: z.object({ ...masterFields, darkFactor: darkFactorField }),
    async run(values, context) {
      const light = await openImage(values.file, context);
      const result = await calibrate([light], light, values, context);
      context.beginJob();
      context.showLongJobs();
      await saveDerivedImages([{ frame: present(result.frames[0]), name: values.prefix + stem(light) }], context);
      return {
        biasLevel: known(result.biasLevel),
        flatLevel: known(result.flatLevel),
        darkFactor: known(result.darkFactors?.[0]),
      };
    },
  }),
];
