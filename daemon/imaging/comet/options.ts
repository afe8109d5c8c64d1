// The options that ask for a stack with a comet. `stack` and `autostack` share them.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { NUMBER } from "../../base/numbers.js";
import { flag, text, type Values } from "../../base/schemas.js";

/** No image is this many pixels wide, and nothing that can be stacked moves as far in an hour. */
const MAX_PIXELS = 1e6;

function numbers(placeholder: string): z.ZodType<number[], string> {
  const count = placeholder.split(",").length;
  const isSound = (word: string): boolean => NUMBER.test(word) && Math.abs(Number(word)) <= MAX_PIXELS;
  return text
    .transform((word) => word.split(","))
    .refine((words) => words.length === count && words.every(isSound), `must be ${count} numbers, as ${placeholder}`)
    .transform((words) => words.map(Number))
    .describe(placeholder);
}

export const COMET_OPTIONS = {
  comet: flag,
  "comet-rate": numbers("DX,DY").optional(),
  "comet-at": numbers("X1,Y1,X2,Y2").optional(),
};

export type CometOptions = Partial<Values<typeof COMET_OPTIONS>>;

export const COMET_HELP =
  "`-comet` finds the object that moves against the stars, by the frames' `DATE-OBS`, and shows both it and the stars sharp. In place of that search, `-comet-rate` gives its motion in the stack's pixels an hour, to the right and down, or `-comet-at` its places in the earliest and the latest frame.";

export function wantsComet(options: CometOptions): boolean {
  return Boolean(options.comet || options["comet-rate"] || options["comet-at"]);
}

/** Throws for options that contradict each other. */
export function validateComet(options: CometOptions & { norm?: unknown; weight?: unknown }): void {
  if (wantsComet(options) && (options.norm === "local" || options.weight === "local"))
    throw new UserError("-norm=local and -weight=local would take a comet for cloud", { kind: "bad_argument" });
  if (options["comet-rate"] && options["comet-at"])
    throw new UserError("-comet-rate and -comet-at cannot be used together", { kind: "bad_argument" });
}
