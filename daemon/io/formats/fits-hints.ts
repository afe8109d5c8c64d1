// What the format hints do to FITS images.
import { UserError } from "../../base/errors.js";
import { isMosaic } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import { isOurs } from "../../model/headers/stamp.js";
import type { Hints } from "../../model/hints.js";
import { withRowsReversed } from "../../model/placement.js";
import type { Task } from "../../runtime/task.js";
import { currentHints } from "./hints.js";

function inOrder(frame: Frame, order: string, flip: boolean): Frame {
  if (flip) return withRowsReversed(frame, order);
  return { ...frame, header: frame.header.with("ROWORDER", order, "Order of the stored rows") };
}

/** The frame in which the file's values `black` and `white` stand for 0 and 1. */
function inRange(frame: Frame, black: number, white: number, truncate = false): Frame {
  const { source, steps } = frame.recipe;
  if (source.kind !== "file") return frame;
  if (!(white > black))
    throw new UserError(`${frame.name}: upper-range must be above lower-range`, { kind: "bad_argument" });
  // Only a recipe in place of a file has steps yet. Its source is another file, on another scale.
  if (steps.length > 0) return withStep(frame, { kind: "readFloats", black, fullScale: white - black, truncate });
  const hints = { black: String(black), ...(truncate && { truncate: "true" }) };
  return { ...frame, recipe: { source: { ...source, fullScale: white - black, hints }, steps } };
}

async function withRange(frame: Frame, hints: Hints, task: Task): Promise<Frame> {
  const { source, steps } = frame.recipe;
  const { "lower-range": lower, "upper-range": upper, "out-of-range": outOfRange } = hints;
  if (source.kind !== "file" || (lower ?? upper ?? outOfRange) === undefined) return frame;
  const black = Number(lower ?? 0);
  const white = Number(upper ?? (steps.length > 0 ? 1 : source.fullScale));
  if (outOfRange !== "rescale") return inRange(frame, black, white, outOfRange === "truncate");
  const channels = await task.run("moments", { recipe: inRange(frame, 0, 1).recipe });
  const values = channels.filter(({ count }) => count > 0).flatMap(({ min, max }) => [min, max]);
  return inRange(frame, Math.min(black, ...values), Math.max(white, ...values));
}

/** A frame fresh from a FITS file, as the input hints would have it read. */
export async function asHinted(frame: Frame, task: Task): Promise<Frame> {
  const hints = currentHints("in", task).FITS;
  if (!hints) return frame;
  const { header } = frame;
  // The run's hints are for other programs' files: they must not be applied again to what was made of those.
  const ours = isOurs(header);
  const own = ours ? (currentHints("in", task, false).FITS ?? {}) : hints;
  const bitpix = header.number("BITPIX") ?? 0;
  if (bitpix !== 8 && bitpix !== 16) frame = await withRange(frame, own, task);
  if (bitpix > 8 && hints.signed && !header.number("BZERO") && (header.number("BSCALE") ?? 1) === 1) {
    const half = 2 ** (bitpix - 1);
    frame = inRange(frame, hints.signed === "logical" ? -half : 0, half - 1, true);
  }
  const order = own.order ?? (header.text("ROWORDER") === "TOP-DOWN" && hints.order === "up-bottom" && hints.order);
  return order ? inOrder(frame, "BOTTOM-UP", order === "up-bottom") : frame;
}

/** A member of a sequence without the flip that the run's hints gave it, for a command that rewrites its file. */
export function inStoredOrder(frame: Frame): Frame {
  // The recipe of a frame that has just been opened ends in a flip for no other reason.
  return frame.recipe.steps.at(-1)?.kind === "flip" ? withRowsReversed(frame, "TOP-DOWN") : frame;
}

/** The frame with its rows in the order that the output hints ask for. */
export function inHintedOrder(frame: Frame, { order }: Hints): Frame {
  if (!order) return frame;
  const wanted = order === "up-bottom" ? "TOP-DOWN" : "BOTTOM-UP";
  // A Bayer pattern without ROWORDER starts at the first stored row.
  const current = frame.header.text("ROWORDER") ?? (isMosaic(frame) ? "TOP-DOWN" : "BOTTOM-UP");
  return inOrder(frame, wanted, current !== wanted);
}
