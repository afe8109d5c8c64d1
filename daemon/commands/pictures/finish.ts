import * as z from "zod";
import { finishFrame } from "../../imaging/finishing/finish.js";
import { FINISH_HELP, FINISH_OPTIONS } from "../../imaging/finishing/options.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { label, list } from "../framework/data.js";
import { defineOperation } from "../framework/operation.js";
import { PROFILE_KEY } from "./profiles.js";

export const finishCommands = defineOperation({
  name: "finish",
  help: [
    "Makes a picture of the loaded image, which must be linear: it crops thin edges, removes the gradient, balances the colours, reduces the noise, stretches, and shows the sky unmirrored. The Moon and planets are sharpened instead. Each stage logs what it chose, and why.",
    ...FINISH_HELP,
  ],
  options: FINISH_OPTIONS,
  whole: true,
  data: z.object({
    choices: list("What each stage decided", {
      subject: label("The stage"),
      value: label("The decision"),
      reason: label("Why"),
      option: label("The option that overrules it"),
    }),
  }),
  async apply(image, options, context) {
    const linear = isMosaic(image) ? debayered(image, context.settings) : image;
    const { frame, choices } = await finishFrame(linear, options, context);
    // A stretched picture is in sRGB, whatever profile the linear image had.
    const header = options.stretch === 0 ? frame.header : frame.header.without(PROFILE_KEY);
    return { result: { ...frame, header }, data: { choices } };
  },
});
