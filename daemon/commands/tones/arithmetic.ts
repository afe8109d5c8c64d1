// Commands that combine the loaded image with another.
import * as z from "zod";
import type { Arithmetic } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { scientific } from "../../base/numbers.js";
import { number, text } from "../../base/schemas.js";
import { openImage } from "../../io/images/open.js";
import { workingBits } from "../../io/images/save.js";
import { changed, describeSize, fullScale, sameSize, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import type { Command } from "../framework/command.js";
import { channelField, count, list, quantity } from "../framework/data.js";
import { defineOperation } from "../framework/operation.js";
import { line } from "./steps.js";

const DEPTH_HELP =
  "The result is in floats, and at most 1. After `set16bits` an image of whole numbers keeps its depth, and the arithmetic is on ADU.";

function describeSizes(frame: Frame, other: Frame): string {
  return `${other.name} has ${describeSize(other)}, but ${frame.name} has ${describeSize(frame)}`;
}

async function openPartner(file: string, frame: Frame, context: Context): Promise<Frame> {
  const other = await openImage(file, context);
  if (!sameSize(frame, other)) throw new UserError(describeSizes(frame, other));
  return other;
}

async function combined(
  frame: Frame,
  operator: Arithmetic,
  file: string,
  context: Context,
  scalar = 1,
): Promise<Frame> {
  const other = await openPartner(file, frame, context);
  const bits = workingBits(context) === 32 ? 32 : frame.bits;
  const unit = bits === 32 ? 1 : fullScale(frame);
  const factor = scalar * (operator === "multiply" ? unit : operator === "divide" ? 1 / unit : 1);
  const history = `Image arithmetic: ${operator} ${other.name}${scalar === 1 ? "" : `, times ${scalar}`}`;
  return { ...changed(frame, { kind: "arithmetic", operator, others: [other.recipe], factor }, history), bits };
}

function withImage(name: string, operator: Arithmetic, help: string): Command[] {
  return defineOperation({
    name,
    help: [help, DEPTH_HELP],
    words: { file: text },
    apply: (frame, { file }, context) => combined(frame, operator, file, context),
  });
}

export const arithmeticCommands: Command[] = [
  ...withImage("iadd", "add", "Adds FILE to the loaded image."),
  ...withImage("isub", "subtract", "Subtracts FILE from the loaded image. Floats may become negative."),
  ...withImage("imul", "multiply", "Multiplies the loaded image by FILE."),
  ...withImage("idiv", "divide", "Divides the loaded image by FILE. Where that is 0, so is the result."),
  ...defineOperation({
    name: "fdiv",
    help: ["Like `idiv`, with the quotient multiplied by SCALAR."],
    words: { file: text, scalar: number(-1e12, 1e12) },
    apply: (frame, { file, scalar }, context) => combined(frame, "divide", file, context, scalar),
  }),
  ...defineOperation({
    name: "addmax",
    help: [
      "Replaces each pixel of the loaded image by that of FILE, where that is larger. The result has the greater depth of the two.",
    ],
    words: { file: text },
    async apply(frame, { file }, context) {
      const { recipe, name, bits } = await openPartner(file, frame, context);
      const step = { kind: "arithmetic" as const, operator: "larger" as const, others: [recipe], factor: 1 };
      return { ...changed(frame, step, `Maximum with ${name}`), bits: bits > frame.bits ? bits : frame.bits };
    },
  }),
  ...defineOperation({
    name: "linear_match",
    help: [
      "Scales and shifts each channel of the loaded image to agree with REFERENCE, by least squares.",
      "The fit uses the pixels where the reference lies from LOW to HIGH, on a scale of 0 to 1, and neither image is 0. A reference of another size gets a warning, and nothing changes.",
    ],
    words: { reference: text, low: number(0, 1), high: number(0, 1) },
    data: z.object({
      channels: list("The line of each channel. Empty if nothing was matched", {
        channel: channelField,
        slope: quantity("What the levels are multiplied by"),
        intercept: quantity("What is then added, with 1 as full scale"),
        pixels: count("How many pixels the fit used"),
      }),
    }),
    async apply(frame, { reference, low, high }, context) {
      const other = await openImage(reference, context);
      const { recipe, name } = other;
      // Siril 1.0's scripts match a half-size Ha to an OIII that is now full size, and Siril goes on.
      if (!sameSize(frame, other)) {
        context.log(`Warning: nothing is matched, as ${describeSizes(frame, other)}`);
        return { result: frame, data: { channels: [] } };
      }
      const fits = await context.run("linearMatch", { recipe: frame.recipe, reference: recipe, range: [low, high] });
      context.log("Linear fit functions:");
      const channels = fits.map((fit, channel) => {
        if (!fit)
          throw new UserError(`linear_match: too few different pixels where ${name} lies from ${low} to ${high}`);
        const { slope, intercept, pixels } = fit;
        context.log(`y_${channel} = ${scientific(intercept, 6)} + ${scientific(slope, 6)}*x_${channel} (${pixels})`);
        return { channel, slope, intercept, pixels };
      });
      const curves = channels.map(({ slope, intercept }) => line(slope, intercept));
      return { result: changed(frame, { kind: "tone", curves }, `Linear match to ${name}`), data: { channels } };
    },
  }),
];
