// Commands that set, shift or limit the levels of the loaded image.
import type { ToneCurve } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { choice, flag, integer, number, text } from "../../base/schemas.js";
import { changed, describeSize, fullScale, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import { Header } from "../../model/headers/header.js";
import type { Context } from "../../runtime/context.js";
import { atMostOne, defineCommand, type Command } from "../framework/command.js";
import { requireMemory } from "../framework/loaded-image.js";
import { defineOperation } from "../framework/operation.js";
import { boxOf, givenBox, optionalBoxWords } from "../spatial/selection.js";
import { CLIPPED, fromAdu, line, toneStep } from "./steps.js";

const adu = number(0, 65535);

function toned(frame: Frame, curve: ToneCurve, history: string): Frame {
  return changed(frame, toneStep(frame, curve), history);
}

/** As in Siril, the selection comes before an area that is given. */
function areaToFill(frame: Frame, words: Partial<Box>, context: Context): Box | undefined {
  const given = givenBox(words, frame);
  const { selection } = context.session;
  if (given && selection) context.log("Warning: the selection is filled, and not the area that was given");
  return selection ?? given;
}

function filled(frame: Frame, value: number, patches: Box[]): Frame {
  return changed(frame, { kind: "paint", level: fromAdu(value, frame), patches }, `Filled with ${value}`);
}

function limitMethod(flags: Record<"clip" | "posrescale" | "rescale", boolean>): keyof typeof flags {
  const method = atMostOne("limit", flags);
  if (!method) throw new UserError("limit: one of -clip, -posrescale and -rescale is needed");
  return method;
}

const limit = defineOperation({
  name: "limit",
  deferred: true,
  help: [
    "Brings a float image into the range 0 to 1, in one of three ways. All channels are treated alike.",
    "`-clip` cuts off what is outside. `-posrescale` cuts off negative values, and scales a maximum above 1 down to 1. `-rescale` first lifts a negative minimum to 0.",
  ],
  options: { clip: flag, posrescale: flag, rescale: flag },
  validate: limitMethod,
  async apply(frame, flags, context) {
    const method = limitMethod(flags);
    if (frame.bits !== 32) {
      context.log(`A ${frame.bits}-bit image is always in range`);
      return frame;
    }
    const ends = method === "clip" ? [] : (await context.run("ranges", { recipe: frame.recipe })).flat();
    const lift = method === "rescale" ? -Math.min(0, ...ends) : 0;
    const gain = 1 / Math.max(1, ...ends.map((end) => end + lift));
    return toned(frame, line(gain, lift * gain, CLIPPED), `Limited to the range 0 to 1 (${method})`);
  },
});

const newImage = defineCommand({
  name: "new",
  help: ["Loads a black float image. NAME is what messages and derived files call it; nothing is written."],
  words: {
    width: integer(1, 100_000),
    height: integer(1, 100_000),
    channels: choice({ 1: 1, 3: 3 }),
    name: text.regex(/^[^/\\\p{Cc}]*$/u, "cannot name a folder").default("new"),
  },
  loadsImage: true,
  async run({ width, height, channels, name }, context) {
    requireMemory({ name, width, height, channels });
    const pixels = await context.run("black", { width, height, colour: channels === 3 });
    await context.session.takeImage({ width, height, channels, bits: 32, header: new Header([]), name }, pixels);
    context.session.selection = undefined;
    context.log(`New image: ${describeSize(context.image)}, 32 bits`);
  },
});

export const levelCommands: Command[] = [
  ...defineOperation({
    name: "fmul",
    deferred: true,
    help: ["Multiplies the loaded image by SCALAR. The result is in floats, and is not clipped."],
    words: { scalar: number(1e-12, 1e12) },
    apply: (frame, { scalar }) => ({ ...toned(frame, line(scalar, 0), `Multiplied by ${scalar}`), bits: 32 }),
  }),
  ...defineOperation({
    name: "offset",
    deferred: true,
    help: ["Adds VALUE, in ADU, to the loaded image, and clips the result to black and white."],
    words: { value: number(-65535, 65535) },
    apply: (frame, { value }) =>
      value === 0 ? frame : toned(frame, line(1, value / fullScale(frame), CLIPPED), `Offset by ${value}`),
  }),
  ...defineOperation({
    name: "neg",
    deferred: true,
    help: ["Makes the loaded image its negative."],
    apply: (frame) => toned(frame, line(-1, 1), "Negative"),
  }),
  ...defineOperation({
    name: "nozero",
    deferred: true,
    help: ["Sets the pixels that are 0 or negative to LEVEL, in ADU."],
    words: { level: adu },
    apply: (frame, { level }) =>
      toned(frame, { shape: "floor", level: fromAdu(level, frame) }, `Zeros set to ${level}`),
  }),
  ...defineOperation({
    name: "fill",
    deferred: true,
    help: [
      "Sets pixels to VALUE, in ADU: those of the selection, else of the area (given as for `boxselect`), else all.",
    ],
    words: { value: adu, ...optionalBoxWords },
    validate: boxOf,
    apply(frame, { value, ...words }, context) {
      const whole = { x: 0, y: 0, width: frame.width, height: frame.height };
      return filled(frame, value, [areaToFill(frame, words, context) ?? whole]);
    },
  }),
  ...defineOperation({
    name: "ffill",
    deferred: true,
    olderNames: ["fill2"],
    help: [
      "Like `fill`, for an area and its mirror image through the centre. That keeps a spectrum from `fftd` symmetric.",
    ],
    words: { value: adu, ...optionalBoxWords },
    validate: boxOf,
    apply(frame, { value, ...words }, context) {
      const box = areaToFill(frame, words, context);
      if (!box) throw new UserError("ffill needs an area or a selection");
      const opposite = { ...box, x: frame.width - box.x - box.width, y: frame.height - box.y - box.height };
      return filled(frame, value, [box, opposite]);
    },
  }),
  ...defineOperation({
    name: "thresh",
    deferred: true,
    help: ["Raises what is below LOW to it, and lowers what is above HIGH. Both are in ADU."],
    words: { low: adu, high: adu },
    validate({ low, high }) {
      if (low >= high) throw new UserError(`thresh: LOW (${low}) must be below HIGH (${high})`);
    },
    apply(frame, { low, high }) {
      const limits = { low: fromAdu(low, frame), high: fromAdu(high, frame) };
      return toned(frame, line(1, 0, limits), `Clipped to ${low} and ${high}`);
    },
  }),
  ...defineOperation({
    name: "threshlo",
    deferred: true,
    help: ["Raises what is below LEVEL, in ADU, to it."],
    words: { level: adu },
    apply: (frame, { level }) => toned(frame, line(1, 0, { low: fromAdu(level, frame) }), `Clipped below ${level}`),
  }),
  ...defineOperation({
    name: "threshhi",
    deferred: true,
    help: ["Lowers what is above LEVEL, in ADU, to it."],
    words: { level: adu },
    apply: (frame, { level }) => toned(frame, line(1, 0, { high: fromAdu(level, frame) }), `Clipped above ${level}`),
  }),
  ...limit,
  newImage,
];
