import * as z from "zod";

/** One setting: how its text is read, its default as text, and what `get -A` says of it. */
export interface Setting<T> {
  schema: z.ZodType<T, string>;
  initial: string;
  help: string;
}

export function setting<T>(schema: z.ZodType<T, string>, initial: string, help: string): Setting<T> {
  return { schema, initial, help };
}

export const boolean = z.stringbool({ truthy: ["true", "1"], falsy: ["false", "0"], error: "must be true or false" });
