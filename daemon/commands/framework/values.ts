// Schemas for the words of a command. Each message completes "NAME ...", and each description is the usage's placeholder.
import * as z from "zod";

export const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export const text = z.string({ error: "needs a value" }).min(1, "needs a value");

/** An option without a value. */
export const flag = z
  .literal(true, { error: "takes no value" })
  .optional()
  .transform((given) => given === true)
  .describe("");

export function number(least: number, most: number): z.ZodType<number, string> {
  const error = `must be a number from ${least} to ${most}`;
  return z
    .string({ error })
    .regex(NUMBER, error)
    .transform(Number)
    .pipe(z.number({ error }).min(least, error).max(most, error));
}

export function integer(least: number, most: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${least} to ${most}`;
  const whole = z.string({ error }).regex(/^[+-]?\d+$/, error);
  return whole.transform(Number).pipe(z.number({ error }).min(least, error).max(most, error));
}

/** One of the keys of `meanings`, which gives its meaning. Only a meaning's first spelling shows in the usage. */
export function choice<const T>(meanings: Record<string, T>): z.ZodType<T, string> {
  const spellings = Object.keys(meanings);
  const shown = spellings.filter((word) => spellings.find((first) => meanings[first] === meanings[word]) === word);
  const schema = z.enum(spellings, { error: `must be one of ${shown.join(", ")}` });
  return schema.transform((word) => meanings[word] as T).describe(shown.join("|"));
}

/** The start of a file's name. An empty one would overwrite the input. */
export const prefix = text.regex(/^[^/\\\p{Cc}]*$/u, "cannot name a folder").describe("PREFIX");
