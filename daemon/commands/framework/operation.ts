// An operation on a frame is declared once. That gives a command for the loaded image, and its `seq…` form.
import * as z from "zod";
import { present } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { prefix, text, type Values, type Shape } from "../../base/schemas.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { quantised, stem, type Frame } from "../../model/frame.js";
import { prefixed, unregistered } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand, requireKind, type Command, type Declaration } from "./command.js";
import { frameFields, list } from "./data.js";
import { deferImage, loadImage } from "./loaded-image.js";
import { deriveSequences } from "./saving-sequences.js";
import { saveDerivedImages } from "./saving.js";

type None = Record<never, never>;

/** What `apply` gives: its result alone or, where the declaration has `data`, the result and the data. */
type Applied<Result, Data extends z.ZodType> = Data extends z.ZodObject
  ? { result: Result; data: z.input<Data> }
  : Result;

interface Common<Words extends Shape, Options extends Shape, Data extends z.ZodType, Result> extends Pick<
  Declaration<Words, Options, Data>,
  "name" | "help" | "words" | "options" | "olderNames" | "needs" | "validate" | "exclusive"
> {
  /** The figures of one frame, as an object. The `seq…` form lists them for each frame, in `frames`. */
  data?: Data;
  /** Its steps compute a whole image as they are opened. Frames then take turns, and are never kept as recipes. */
  whole?: boolean;
  /** Checks the frame and adds steps to its recipe. It may measure the frame, but writes nothing. */
  apply(
    frame: Frame,
    values: Values<Words> & Values<Options>,
    context: Context,
  ): NoInfer<Promise<Applied<Result, Data>> | Applied<Result, Data>>;
}

/** Changes the loaded image. */
export interface Operation<
  Words extends Shape,
  Options extends Shape,
  Data extends z.ZodType = z.ZodVoid,
> extends Common<Words, Options, Data, Frame> {
  /** The prefix of the new sequence, unless `-prefix=` gives another. Without one there is no `seq…` form. */
  prefix?: string;
  /** Its steps cannot fail, and cost less than a new image in memory would. They wait until something reads the image. */
  deferred?: boolean;
}

/** Leaves the loaded image as it is, and writes new ones beside it. */
export interface Extraction<
  Words extends Shape,
  Options extends Shape,
  Data extends z.ZodType = z.ZodVoid,
> extends Common<Words, Options, Data, Frame[]> {
  /** The prefixes of the files, one for each frame that `apply` gives. */
  prefixes: string[];
  /** Lets the `seq…` form take `-prefix=`: the prefixes that its value stands for. */
  prefixesFrom?: (given: string) => string[];
}

/** The answer of `apply`, in one form whether or not the declaration has data. */
interface Outcome<Result> {
  result: Result;
  data?: object;
}

async function outcomeOf<Words extends Shape, Options extends Shape, Data extends z.ZodType, Result>(
  declaration: Common<Words, Options, Data, Result>,
  frame: Frame,
  values: Values<Words> & Values<Options>,
  context: Context,
): Promise<Outcome<Result>> {
  const applied: unknown = await Promise.resolve(declaration.apply(frame, values, context));
  return declaration.data ? (applied as Outcome<Result>) : { result: applied as Result };
}

/** What the `seq…` form is made from. */
interface SequenceForm<Words extends Shape, Options extends Shape> extends Omit<
  Extraction<Words, Options, z.ZodType>,
  "apply"
> {
  applyToFrame(frame: Frame, values: Values<Words> & Values<Options>, context: Context): Promise<Outcome<Frame[]>>;
}

function sequenceForm<Words extends Shape, Options extends Shape>(form: SequenceForm<Words, Options>): Command {
  const { name, words, options, prefixes, prefixesFrom, data } = form;
  const outputs = prefixes.map((start) => `\`${start}SEQUENCE\``);
  const chosen = ({ prefix }: { prefix?: string }): string[] =>
    prefix === undefined ? prefixes : present(prefixesFrom)(prefix);
  return defineCommand<Shape, Shape, z.ZodType>({
    name: `seq${name}`,
    help: [`Does \`${name}\` to each included frame, and writes ${outputs.join(", ")}.`],
    words: { sequence: text, ...words },
    options: { ...options, ...(prefixesFrom && { prefix: prefix.optional() }) },
    data:
      data instanceof z.ZodObject
        ? z.object({ frames: list("Each included frame", { ...frameFields, ...data.shape }) })
        : undefined,
    validate: form.validate?.bind(form),
    makes: (values) => chosen(values).map((start) => prefixed(start, String(values.sequence))),
    async run(parsed, context) {
      const values = parsed as Values<Words> & Values<Options> & { sequence: string; prefix?: string };
      const input = await findSequence(values.sequence, context);
      const members = input.members.filter((member) => member.included);
      const results: Frame[][] = [];
      const figures: object[] = [];
      for (const { member, frame } of await openMembers(input, members, context)) {
        await yieldIfBusy(context.signal);
        requireKind(frame, form);
        const outcome = await form.applyToFrame(frame, values, context);
        results.push(outcome.result);
        if (data) figures.push({ number: input.members.indexOf(member) + 1, name: frame.name, ...outcome.data });
      }
      const parts = chosen(values).map((prefix, index) => ({
        prefix,
        frames: results.map((frames) => present(frames[index])),
      }));
      await deriveSequences(input, unregistered(members), parts, context, form.whole);
      return data && { frames: figures };
    },
  });
}

/** The command for the loaded image and, if the operation has a prefix, its `seq…` form. */
export function defineOperation<
  Words extends Shape = None,
  Options extends Shape = None,
  Data extends z.ZodType = z.ZodVoid,
>(operation: Operation<Words, Options, Data>): Command[] {
  const single = defineCommand<Words, Options, z.ZodType>({
    needs: "image",
    ...operation,
    async run(values, context) {
      const { result, data } = await outcomeOf<Words, Options, Data, Frame>(operation, context.image, values, context);
      await (operation.deferred ? deferImage : loadImage)(quantised(result), context);
      return data;
    },
  });
  if (operation.prefix === undefined) return [single];
  const sequence = sequenceForm<Words, Options>({
    ...operation,
    prefixes: [operation.prefix],
    prefixesFrom: (given) => [given],
    async applyToFrame(frame, values, context) {
      const { result, data } = await outcomeOf<Words, Options, Data, Frame>(operation, frame, values, context);
      return { result: [result], data };
    },
  });
  return [single, sequence];
}

/** The command for the loaded image, and its `seq…` form. */
export function defineExtraction<
  Words extends Shape = None,
  Options extends Shape = None,
  Data extends z.ZodType = z.ZodVoid,
>(extraction: Extraction<Words, Options, Data>): Command[] {
  const applyToFrame: SequenceForm<Words, Options>["applyToFrame"] = (frame, values, context) =>
    outcomeOf<Words, Options, Data, Frame[]>(extraction, frame, values, context);
  const single = defineCommand<Words, Options, z.ZodType>({
    needs: "image",
    ...extraction,
    async run(values, context) {
      const { result: frames, data } = await applyToFrame(context.image, values, context);
      const name = (index: number): string => present(extraction.prefixes[index]) + stem(context.image);
      await saveDerivedImages(
        frames.map((frame, index) => ({ frame, name: name(index) })),
        context,
      );
      return data;
    },
  });
  return [single, sequenceForm<Words, Options>({ ...extraction, applyToFrame })];
}
