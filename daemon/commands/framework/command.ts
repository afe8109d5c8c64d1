import type * as z from "zod";
import { UserError } from "../../base/errors.js";
import type { Values, Shape } from "../../base/schemas.js";
import type { Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { parse, usageOf } from "./parse.js";

/** Everything about a command. Dispatch, `help`, usage errors and the reference in docs/ all derive from it. */
export interface Declaration<Words extends Shape, Options extends Shape, Data extends z.ZodType = z.ZodVoid> {
  name: string;
  olderNames?: string[];
  /** One paragraph a string. */
  help: string[];
  /** In order. One called `rest` takes all the remaining words, as an array. */
  words?: Words;
  /** Given as `-name` or `-name=value`, anywhere among the words. */
  options?: Options;
  /** Options that may be given many times. Their values arrive as one, with semicolons between them. */
  repeatable?: string[];
  /** Options that exclude each other. The last one given counts. */
  exclusive?: string[];
  /** Options that Siril has and Starpipe refuses. */
  unsupported?: string[];
  /** Whether the first word is an expression, which may start with a minus sign. */
  takesExpression?: boolean;
  needs?: "image" | "colour image" | "mono image";
  /** Whether an image is loaded after it, where none was before. */
  loadsImage?: boolean;
  /** Throws for words that are wrong together. It looks at no file, so that `--check` can call it. */
  validate?(values: NoInfer<Values<Words> & Values<Options>>): unknown;
  /** The sequences that it reads. Unless given, that is its word `sequence`. */
  reads?(values: Values<Words> & Values<Options>): string[];
  /** The sequences that it writes. Unless given, that is its word `sequence` after its option `prefix`. */
  makes?(values: Values<Words> & Values<Options>): string[];
  /** A log line that clients wait for, which ends every failure of the command. */
  failureLine?: string;
  /** The figures that `run` gives, as clients get them. Each field's description has its unit. */
  data?: Data;
  run(values: Values<Words> & Values<Options>, context: Context): NoInfer<Promise<z.input<Data>> | z.input<Data>>;
}

/** A declared command, ready to run. */
export interface Command extends Omit<Declaration<Shape, Shape, z.ZodType>, "run"> {
  usage: string;
  /** Gives the command's data, if it declares any. */
  execute(words: string[], context: Context): Promise<unknown>;
}

/** Runs a check that looks at the arguments alone, so that whatever it refuses is a bad argument. */
function asBadArgument(check: () => unknown): void {
  try {
    check();
  } catch (error) {
    if (error instanceof UserError && error.kind === "failed")
      throw new UserError(error.message, { kind: "bad_argument" });
    throw error;
  }
}

/** Makes a command that parses and checks its words, and then calls the declaration's `run`. */
export function defineCommand<
  Words extends Shape = Record<never, never>,
  Options extends Shape = Record<never, never>,
  Data extends z.ZodType = z.ZodVoid,
>(declaration: Declaration<Words, Options, Data>): Command {
  return {
    ...declaration,
    get usage() {
      return usageOf(declaration);
    },
    async execute(words, context) {
      const { values, mistakes, warnings } = parse(declaration, words);
      if (mistakes[0]) {
        context.log(`Usage: ${usageOf(declaration)}`);
        throw new UserError(`${declaration.name}: ${mistakes[0].reason}`, { kind: "bad_argument" });
      }
      for (const { reason } of warnings) context.log(`Warning: ${reason}`);
      asBadArgument(() => declaration.validate?.(values as Values<Words> & Values<Options>));
      if (declaration.needs) {
        if (!context.session.image)
          throw new UserError(`No image is loaded, and ${declaration.name} needs one`, { kind: "no_image" });
        requireKind(context.session.image, declaration);
      }
      context.showLongJobs();
      return await Promise.resolve(declaration.run(values as Values<Words> & Values<Options>, context));
    },
  };
}

/** Throws if the command needs a colour image and the frame is mono, or the reverse. */
export function requireKind(frame: Frame, { name, needs }: Pick<Command, "name" | "needs">): void {
  const kind = frame.channels === 1 ? "mono image" : "colour image";
  if (needs && needs !== "image" && needs !== kind)
    throw new UserError(`${name} needs a ${needs}, and ${frame.name} is a ${kind}`);
}

/** The name of the flag that is set, if one is. */
export function atMostOne<Name extends string>(command: string, flags: Record<Name, boolean>): Name | undefined {
  const given = (Object.keys(flags) as Name[]).filter((name) => flags[name]);
  if (given.length > 1)
    throw new UserError(`${command}: -${given.join(" and -")} exclude each other`, { kind: "bad_argument" });
  return given[0];
}
