import { basename } from "node:path";
import { UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { asThemselves, choice, flag, number, text } from "../../base/schemas.js";
import { TABLE_EXTENSION } from "../../base/text/table.js";
import { openImage } from "../../io/images/open.js";
import { workingBits } from "../../io/images/save.js";
import type { Kernel } from "../../model/findings.js";
import { withStep } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { defineOperation } from "../framework/operation.js";
import { kernelOfImage, kernelOfTable, orientedFor } from "./kernels.js";

/** Weights whose sum is less than this share of their magnitudes are taken to cancel. */
const HIGH_PASS_SHARE = 1e-4;

async function readKernel(name: string, context: Context): Promise<Kernel> {
  if (TABLE_EXTENSION.test(name)) return kernelOfTable(name, context);
  const file = await openImage(name, context);
  if (file.channels !== 1) throw new UserError(`${file.name} is a colour image, and a kernel must be mono`);
  return orientedFor(file, await kernelOfImage(file, context));
}

export const convolveCommands = defineOperation({
  name: "convolve",
  help: [
    "Convolves the loaded image with KERNEL: a mono image, or a `.txt`, `.csv`, `.tsv`, `.tab` or `.dat` table of weights with its top row first. The image is mirrored at its borders.",
    "The weights are divided by their sum, unless `-nonorm` is given or they add up to 0. Such a high-pass kernel gives negative pixels too, so its result is in floats, and `-offset=` adds a level from -1 to 1.",
    "`-method=` overrides the choice of the fastest method, which changes only the rounding.",
  ],
  words: { kernel: text },
  options: {
    nonorm: flag,
    offset: number(-1, 1).optional(),
    method: choice(asThemselves("direct", "separable", "fft")).optional(),
  },
  prefix: "conv_",
  whole: true,
  async apply(frame, { kernel: name, nonorm, offset, method }, context) {
    const table = orientedFor(frame, await readKernel(name, context));
    const sum = sumOf(table.weights);
    const magnitude = sumOf(table.weights.map(Math.abs));
    if (!(magnitude > 0)) throw new UserError(`Every weight of ${name} is 0`);
    const isHighPass = Math.abs(sum) < HIGH_PASS_SHARE * magnitude;
    const kernel = nonorm || isHighPass ? table : { ...table, weights: table.weights.map((weight) => weight / sum) };
    const header = frame.header.withHistory(`Convolved with ${basename(name)}`);
    const bits = isHighPass ? workingBits(context) : frame.bits;
    const result = withStep(frame, { kind: "convolve", kernel, method }, { header, bits });
    return offset ? withStep(result, { kind: "offset", level: -offset }) : result;
  },
});
