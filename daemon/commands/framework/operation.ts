// An operation on a frame is declared once. That gives a command for the loaded image, and its `seq…` form.
import { present } from "../../base/errors.js";
import { breathe } from "../../base/event-loop.js";
import { prefix, text, type Values, type Shape } from "../../base/schemas.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { quantised, stem, type Frame } from "../../model/frame.js";
import { prefixed, unregistered } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand, requireKind, type Command, type Declaration } from "./command.js";
import { deferImage, loadImage } from "./loaded-image.js";
import { deriveSequences } from "./saving-sequences.js";
import { saveDerivedImages } from "./saving.js";

type None = Record<never, never>;

interface Common<Words extends Shape, Options extends Shape, Result> extends Pick<
  Declaration<Words, Options>,
  "name" | "help" | "words" | "options" | "olderNames" | "needs" | "validate" | "exclusive"
> {
  /** Its steps compute a whole image as they are opened. Frames then take turns, and are never kept as recipes. */
  whole?: boolean;
  /** Checks the frame and adds steps to its recipe. It may measure the frame, but writes nothing. */
  apply(frame: Frame, values: Values<Words> & Values<Options>, context: Context): Promise<Result> | Result;
}

/** Changes the loaded image. */
export interface Operation<Words extends Shape, Options extends Shape> extends Common<Words, Options, Frame> {
  /** Of the new sequence, unless `-prefix=` gives another. Without one there is no `seq…` form. */
  prefix?: string;
  /** Its steps cannot fail, and cost less than a new image in memory would. They wait until something reads the image. */
  deferred?: boolean;
}

/** Leaves the loaded image as it is, and writes new ones beside it. */
export interface Extraction<Words extends Shape, Options extends Shape> extends Common<Words, Options, Frame[]> {
  /** Of the files, one for each frame that `apply` gives. */
  prefixes: string[];
  /** Lets the `seq…` form take `-prefix=`: the prefixes that its value stands for. */
  prefixesFrom?: (given: string) => string[];
}

function sequenceForm<Words extends Shape, Options extends Shape>(extraction: Extraction<Words, Options>): Command {
  const { name, words, options, prefixes, prefixesFrom } = extraction;
  const outputs = prefixes.map((start) => `\`${start}SEQUENCE\``);
  const chosen = ({ prefix }: { prefix?: string }): string[] =>
    prefix === undefined ? prefixes : present(prefixesFrom)(prefix);
  return defineCommand<Shape, Shape>({
    name: `seq${name}`,
    help: [`Does \`${name}\` to each included frame, and writes ${outputs.join(", ")}.`],
    words: { sequence: text, ...words },
    options: { ...options, ...(prefixesFrom && { prefix: prefix.optional() }) },
    validate: extraction.validate?.bind(extraction),
    makes: (values) => chosen(values).map((start) => prefixed(start, String(values.sequence))),
    async run(parsed, context) {
      const values = parsed as Values<Words> & Values<Options> & { sequence: string; prefix?: string };
      const input = findSequence(values.sequence, context);
      const members = input.members.filter((member) => member.included);
      const results: Frame[][] = [];
      for (const { frame } of await openMembers(input, members, context)) {
        await breathe(context.signal);
        requireKind(frame, extraction);
        results.push(await extraction.apply(frame, values, context));
      }
      const parts = chosen(values).map((prefix, index) => ({
        prefix,
        frames: results.map((frames) => present(frames[index])),
      }));
      await deriveSequences(input, unregistered(members), parts, context, extraction.whole);
    },
  });
}

export function defineOperation<Words extends Shape = None, Options extends Shape = None>(
  operation: Operation<Words, Options>,
): Command[] {
  const single = defineCommand<Words, Options>({
    needs: "image",
    ...operation,
    async run(values, context) {
      const frame = quantised(await operation.apply(context.image, values, context));
      await (operation.deferred ? deferImage : loadImage)(frame, context);
    },
  });
  if (operation.prefix === undefined) return [single];
  const sequence = sequenceForm<Words, Options>({
    ...operation,
    prefixes: [operation.prefix],
    prefixesFrom: (given) => [given],
    apply: async (frame, values, context) => [await operation.apply(frame, values, context)],
  });
  return [single, sequence];
}

export function defineExtraction<Words extends Shape = None, Options extends Shape = None>(
  extraction: Extraction<Words, Options>,
): Command[] {
  const single = defineCommand<Words, Options>({
    needs: "image",
    ...extraction,
    async run(values, context) {
      const frames = await extraction.apply(context.image, values, context);
      const name = (index: number): string => present(extraction.prefixes[index]) + stem(context.image);
      await saveDerivedImages(
        frames.map((frame, index) => ({ frame, name: name(index) })),
        context,
      );
    },
  });
  return [single, sequenceForm(extraction)];
}
