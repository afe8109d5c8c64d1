import * as z from "zod";
import { text } from "../base/schemas.js";
import { AUTOSTACK_OPTIONS, INVENTORY_HELP } from "../pipelines/autostack/options.js";
import type { RunOutcome, StackOutcome } from "../pipelines/autostack/outcome.js";
import { PICTURE_HELP, validatePictures } from "../pipelines/autostack/pictures.js";
import { STACKING_HELP, validateStacking } from "../pipelines/autostack/stacking/options.js";
import { defineCommand } from "./framework/command.js";
import { count, figure, known, label, list, quantity, type DataOf } from "./framework/data.js";

const stackFields = {
  name: label("The name of its files, without an extension"),
  target: label("What it shows"),
  filter: label("The filter, or null if the lights name none").nullable(),
  file: label("The linear stack, or null if there is none").nullable(),
  failure: label("Why there is no stack, or null").nullable(),
  exposureSeconds: quantity("The total exposure of what is in the stack, in seconds"),
  frames: list("One entry for each light, in the order in which they were taken", {
    path: label("The light's file"),
    fwhm: figure("The width of its stars, in pixels"),
    weight: figure("Its weight in the stack, where the mean is 1"),
    leftOut: label("Why it is not in the stack, or null if it is").nullable(),
  }),
  masters: list("The masters that calibrate its lights", {
    role: label("bias, dark or flat"),
    name: label("What the log calls it"),
    file: label("Its file, or null if it is only planned").nullable(),
    frames: count("How many frames it is made of"),
    lights: count("How many of the stack's lights it calibrates"),
    reason: label("Why it was chosen"),
  }),
  choices: list("What was decided from the frames", {
    subject: label("What was decided"),
    value: label("The decision"),
    reason: label("Why"),
    option: label("The option that overrules it"),
  }),
  warnings: z.array(z.string()).describe("Masters that are missing or fit badly, and the like"),
};

const runData = z.object({
  out: label("The folder of the results"),
  stacks: list("One entry for each target and filter", stackFields),
  pictures: list("The finished pictures", { target: label("What it shows"), file: label("The JPEG file") }),
  passedOver: list("The files and folders that are in no stack and no master", {
    path: label("The file or folder"),
    kind: label("What it is, such as thumbnail, copy, stack, reject or damaged"),
    reason: label("How that is known"),
  }),
});

function stackData(stack: StackOutcome): DataOf<z.ZodObject<typeof stackFields>> {
  const { name, target, filter = null, file = null, failure = null, exposureSeconds, choices, warnings } = stack;
  const frames = stack.frames.map(({ path, fwhm, weight, leftOut = null }) => {
    return { path, fwhm: known(fwhm), weight: known(weight), leftOut };
  });
  const masters = stack.masters.map((master) => ({ ...master, file: master.file ?? null }));
  return { name, target, filter, file, failure, exposureSeconds, frames, masters, choices, warnings };
}

function dataOf({ out, stacks, pictures, passedOver }: RunOutcome): DataOf<typeof runData> {
  return {
    out,
    stacks: stacks.map(stackData),
    pictures: pictures.map(({ target, file }) => ({ target, file })),
    passedOver,
  };
}

export const autostackCommand = defineCommand({
  name: "autostack",
  help: [
    "Stacks everything in FOLDER, as a capture program or a camera left it, or in one film. It leaves a linear stack for each target and filter in `-out`, which is `stacks` by default, and changes nothing in FOLDER.",
    ...INVENTORY_HELP,
    "It chooses its methods from the frames, and logs each choice with its reason. These options overrule them:",
    STACKING_HELP.join(" "),
    ...PICTURE_HELP,
  ],
  words: { folder: text },
  options: AUTOSTACK_OPTIONS,
  validate(values) {
    validateStacking(values);
    validatePictures(values);
  },
  data: runData,
  async run({ folder, ...options }, context) {
    // Loaded on first use, which keeps it out of the time and memory of every start.
    const { autostack } = await import("../pipelines/autostack/run.js");
    return dataOf(await autostack(folder, options, context));
  },
});
