// Commands that make a sequence of another size.
import { present, UserError } from "../../base/errors.js";
import { prefix, text } from "../../base/schemas.js";
import { cropped, resampled, type Moved } from "../../imaging/geometry/moves.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import type { Frame } from "../../model/frame.js";
import { flipRows, invert, multiply, type Matrix } from "../../model/matrix.js";
import type { Member } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { deriveSequences } from "../framework/saving-sequences.js";
import { resizeOptions, scaleFactor } from "../spatial/resize-options.js";
import { boxWords, storedBox } from "../spatial/selection.js";

/** Writes the included frames as `move` changes them. Their registration data follows them. */
async function writeMoved(
  values: { sequence: string; prefix: string },
  move: (frame: Frame) => Moved,
  context: Context,
): Promise<void> {
  const input = await findSequence(values.sequence, context);
  const moved = (await openIncluded(input, context)).map(({ member, frame: old }) => {
    const { frame, matrix } = move(old);
    return { member, frame, change: flipRows(matrix, old.height, frame.height) };
  });
  // The matrices lead into one common plane. Any will do, so it is moved as the first frame is.
  const common = present(moved[0]).change;
  const members = moved.map(({ member, change }): Member => {
    const follow = (matrix?: Matrix): Matrix | undefined =>
      matrix && multiply(common, multiply(matrix, invert(change)));
    return {
      ...member,
      registration: member.registration.map((data) => data && { ...data, matrix: follow(data.matrix) }),
    };
  });
  const frames = moved.map(({ frame }) => frame);
  await deriveSequences(input, members, [{ prefix: values.prefix, frames }], context);
}

export const geometryCommands = [
  defineCommand({
    name: "seqcrop",
    help: [
      "Cuts the same area out of each included frame, and writes `cropped_SEQUENCE`. X and Y are its top left corner, with the last stored row on top. In raw colour frames they and the size are rounded down to even numbers.",
    ],
    words: { sequence: text, ...boxWords },
    options: { prefix: prefix.default("cropped_") },
    run: (values, context) =>
      writeMoved(values, (frame) => cropped(frame, storedBox(values, frame), context.settings), context),
  }),
  defineCommand({
    name: "seqresample",
    help: ["Does `resample` to each included frame, and writes `scaled_SEQUENCE`."],
    words: { sequence: text },
    options: { scale: scaleFactor.optional(), ...resizeOptions, prefix: prefix.default("scaled_") },
    validate(values) {
      if ([values.scale, values.width, values.height, values.maxdim].filter(Boolean).length !== 1)
        throw new UserError("seqresample: give one of -scale, -width, -height and -maxdim");
    },
    run(values, context) {
      return writeMoved(values, (frame) => resampled(frame, values), context);
    },
  }),
];
