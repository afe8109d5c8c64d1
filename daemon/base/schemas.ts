// Schemas for the words of a command. Each message completes "NAME ...", and each description is the usage's placeholder.
import * as z from "zod";
import { UserError } from "./errors.js";
import { NUMBER } from "./numbers.js";

/** Any word but an empty one. */
export const text = z.string({ error: "needs a value" }).min(1, "needs a value");

export const optionalFile = text.describe("FILE").optional();

/** The schema of `rest`. */
export function remaining(placeholder: string): z.ZodArray<z.ZodString> {
  return z.array(z.string()).describe(placeholder);
}

/** An option without a value. */
export const flag = z
  .literal(true, { error: "takes no value" })
  .optional()
  .transform((given) => given === true)
  .describe("");

/** A decimal number within these limits, both included. */
export function number(minimum: number, maximum: number): z.ZodType<number, string> {
  const error = `must be a number from ${minimum} to ${maximum}`;
  return z
    .string({ error })
    .regex(NUMBER, error)
    .transform(Number)
    .pipe(z.number({ error }).min(minimum, error).max(maximum, error));
}

/** A whole number within these limits, both included. */
export function integer(minimum: number, maximum: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${minimum} to ${maximum}`;
  const whole = z.string({ error }).regex(/^[+-]?\d+$/, error);
  return whole.transform(Number).pipe(z.number({ error }).min(minimum, error).max(maximum, error));
}

/** One of the keys of `meanings`, which gives its meaning. Only a meaning's first spelling shows in the usage. */
export function choice<const T>(meanings: Record<string, T>): z.ZodType<T, string> {
  const spellings = Object.keys(meanings);
  const shown = spellings.filter((word) => spellings.find((first) => meanings[first] === meanings[word]) === word);
  const schema = z.enum(spellings, { error: `must be one of ${shown.join(", ")}` });
  return schema.transform((word) => meanings[word] as T).describe(shown.join("|"));
}

/** For a `choice` of words that stand for themselves. */
export function asThemselves<const T extends string>(...names: T[]): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, name]));
}

/** The start of a file's name. An empty one would overwrite the input. */
export const prefix = text.regex(/^[^/\\\p{Cc}]*$/u, "cannot name a folder").describe("PREFIX");

/** The parsed values of the words or options `S`. */
export type Values<S extends Shape> = { [Key in keyof S]: z.output<S[Key]> };

/** Checks one word that a handler took from `rest`. */
export function parseWord<T>(label: string, schema: z.ZodType<T>, word: string | undefined): T {
  const result = schema.safeParse(word);
  if (result.success) return result.data;
  throw new UserError(
    word === undefined ? `${label} is missing` : `${label} ${result.error.issues[0]?.message}, not '${word}'`,
    { kind: "bad_argument" },
  );
}

/** A command's words or options, by name. */
export type Shape = Record<string, z.ZodType>;
