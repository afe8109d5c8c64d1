// Commands that make a sequence of another size.
import { present, UserError } from "../../errors.js";
import { isMosaic } from "../../frames/bayer.js";
import { withStep, type Frame } from "../../frames/frame.js";
import { movedHeader } from "../../frames/placement.js";
import { requireRoomForSequence } from "../../frames/save.js";
import type { Box } from "../../sequences/framing.js";
import { flipRows, invert, multiply, scaling, translation, type Matrix } from "../../sequences/matrix.js";
import { derive, withSizes, type Member } from "../../sequences/sequence.js";
import { findSequence, openMembers, outputsOf, writeSequence } from "../../sequences/store.js";
import type { Context } from "../../session/context.js";
import { defineCommand } from "../framework/command.js";
import { choice, integer, number, prefix, text } from "../framework/values.js";

// prettier-ignore
const RESIZINGS = {
  lanczos4: "lanczos4", cubic: "cubic", linear: "linear", nearest: "nearest",
  la: "lanczos4", cu: "cubic", li: "linear", ne: "nearest",
} as const;

const side = integer(1, 1_000_000);

/** A new frame, and where the old one's stored pixels are in it. */
interface Moved {
  frame: Frame;
  matrix: Matrix;
}

/** Writes the included frames as `move` changes them. Their registration data follows them. */
async function writeMoved(
  values: { sequence: string; prefix: string },
  move: (frame: Frame) => Moved,
  context: Context,
): Promise<void> {
  const input = findSequence(values.sequence, context);
  const included = input.members.filter((member) => member.included);
  const moved = (await openMembers(input, included, context)).map(({ member, frame: old }) => {
    const { frame, matrix } = move(old);
    return { member, frame, change: flipRows(matrix, old.height, frame.height) };
  });
  // Any plane will do as the common one, as long as it is the same for all.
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
  const output = derive(input, values.prefix, withSizes(members, frames), present(frames[0]).channels);
  requireRoomForSequence(outputsOf(output, frames, context), context);
  context.beginJob();
  await writeSequence(output, frames, context);
}

/** `box` counts rows from the last stored one, as users do. */
function cropped(frame: Frame, box: Box): Moved {
  if (box.x + box.width > frame.width || box.y + box.height > frame.height)
    throw new UserError(`seqcrop: the area reaches beyond ${frame.name}, of ${frame.width}x${frame.height} pixels`);
  // Whole cells keep a colour pattern as it is.
  const whole = (value: number): number => (isMosaic(frame) ? value & ~1 : value);
  const [x, width, height] = [whole(box.x), whole(box.width), whole(box.height)];
  if (width === 0 || height === 0) throw new UserError(`seqcrop: ${frame.name} needs 2x2 pixels for its colours`);
  const top = frame.height - whole(box.y) - height;
  const y = frame.header.text("ROWORDER") === "BOTTOM-UP" ? top : whole(top);
  const matrix = translation(-x, -y);
  const header = movedHeader(frame.header, matrix).withHistory(`Crop (${box.x}, ${box.y}, ${width}, ${height})`);
  return { frame: withStep(frame, { kind: "crop", x, y, width, height }, { width, height, header }), matrix };
}

export const geometryCommands = [
  defineCommand({
    name: "seqcrop",
    help: [
      "Cuts the same area out of each included frame, and writes `cropped_SEQUENCE`. X and Y are its top left corner, with the last stored row on top. In raw colour frames they and the size are rounded down to even numbers.",
    ],
    words: { sequence: text, x: integer(0, 1_000_000), y: integer(0, 1_000_000), width: side, height: side },
    options: { prefix: prefix.default("cropped_") },
    run: (values, context) => writeMoved(values, (frame) => cropped(frame, values), context),
  }),
  defineCommand({
    name: "seqresample",
    help: [
      "Resizes each included frame by a factor, or to a width, a height or a longer side, and writes `scaled_SEQUENCE`. Cubic and Lanczos interpolation are clamped against ringing. `-interp=area` is not supported.",
    ],
    words: { sequence: text },
    options: {
      scale: number(0.01, 10).describe("FACTOR").optional(),
      width: side.optional(),
      height: side.optional(),
      maxdim: side.describe("LENGTH").optional(),
      interp: choice(RESIZINGS).default("lanczos4"),
      prefix: prefix.default("scaled_"),
    },
    run(values, context) {
      const { scale, width: toWidth, height: toHeight, maxdim, interp: interpolation } = values;
      if ([scale, toWidth, toHeight, maxdim].filter(Boolean).length !== 1)
        throw new UserError("seqresample: give one of -scale, -width, -height and -maxdim");
      const resampled = (frame: Frame): Moved => {
        const from = toWidth ? frame.width : toHeight ? frame.height : Math.max(frame.width, frame.height);
        const factor = scale ?? present(toWidth ?? toHeight ?? maxdim) / from;
        const [width, height] = [Math.round(frame.width * factor), Math.round(frame.height * factor)];
        if (width < 1 || height < 1 || factor > 10)
          throw new UserError(`seqresample: ${frame.name} cannot become ${width}x${height} pixels`);
        const matrix = scaling(width / frame.width, height / frame.height);
        const header = movedHeader(frame.header, matrix).withHistory(`Resample to ${width}x${height}`);
        const step = { kind: "warp", matrix, width, height, interpolation, clamp: true } as const;
        return { frame: withStep(frame, step, { width, height, header }), matrix };
      };
      return writeMoved(values, resampled, context);
    },
  }),
];
