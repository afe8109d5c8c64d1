// Registers the images that are to become the channels of one, which are few and may be mono or colour.
import { present, UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import { apply, type Matrix } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import { starChannel } from "../stars/search.js";
import { DEFAULT_RESAMPLING, resampled } from "./alignment.js";
import { registerJob, type RegisterOptions } from "./register.js";
import { failureCause } from "./report.js";

/** A smaller offset leaves no colour fringe that shows, and is not worth an interpolation. */
const NEGLIGIBLE_PIXELS = 0.1;
/** From this offset on, stars have plain fringes. */
const VISIBLE_PIXELS = 0.7;
/** The brightest stars are enough to tell whether channels fit. */
const CHECKED_STARS = 200;
/** A match of fewer stars might be chance, and is no ground for a warning. */
const MIN_CHECKED_PAIRS = 8;

/** Where a frame lies against the reference: a matrix of stored pixels and the largest offset, or why it is not known. */
type Placement = { matrix: Matrix; offset: number } | { failure: string };

/** The furthest that a matrix moves the centre of any quarter of a frame, in pixels. */
function largestOffset(matrix: Matrix, { width, height }: Frame): number {
  const places = [0.25, 0.75].flatMap((x) => [0.25, 0.75].map((y) => [x * width, y * height] as const));
  const offsets = places.map(([x, y]) => {
    const [movedX, movedY] = apply(matrix, x, y);
    return Math.hypot(movedX - x, movedY - y);
  });
  return Math.max(...offsets);
}

async function place(frames: Frame[], reference: Frame, options: RegisterOptions, task: Task): Promise<Placement[]> {
  const planes = frames.map((frame) =>
    withStep(frame, { kind: "takeChannel", channel: starChannel(frame) }, { channels: 1 }),
  );
  const given = { kind: "given", index: frames.indexOf(reference) } as const;
  const found = await task.run("register", registerJob(planes, 0, { ...options, reference: given }, task));
  return found.frames.map((own, index) =>
    own.matrix
      ? { matrix: own.matrix, offset: largestOffset(own.matrix, present(frames[index])) }
      : { failure: failureCause(own) },
  );
}

/** The frames on the grid of `reference`, which is one of them. It fails if the stars of one do not match. */
export async function alignChannels(frames: Frame[], reference: Frame, task: Task): Promise<Frame[]> {
  const { width, height } = reference;
  const placements = await place(frames, reference, {}, task);
  return frames.map((frame, index) => {
    const placement = present(placements[index]);
    if (frame === reference) return frame;
    if ("failure" in placement)
      throw new UserError(`${frame.name} cannot be aligned to ${reference.name}: ${placement.failure}`);
    task.log(`${frame.name} lies ${placement.offset.toFixed(2)} pixels from ${reference.name}`);
    if (placement.offset < NEGLIGIBLE_PIXELS && frame.width === width && frame.height === height) return frame;
    return resampled(frame, { matrix: placement.matrix, distortions: [], width, height }, DEFAULT_RESAMPLING);
  });
}

/** The frames whose stars lie visibly beside those of `reference`, which is one of them, with the offset in pixels. */
export async function misalignedChannels(
  frames: Frame[],
  reference: Frame,
  task: Task,
): Promise<{ frame: Frame; offset: number }[]> {
  const options = { transform: "similarity", maxStars: CHECKED_STARS, minPairs: MIN_CHECKED_PAIRS } as const;
  const placements = await place(frames, reference, options, task);
  return placements.flatMap((placement, index) =>
    "offset" in placement && placement.offset >= VISIBLE_PIXELS
      ? { frame: present(frames[index]), offset: placement.offset }
      : [],
  );
}
