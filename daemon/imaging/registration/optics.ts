// The distortion that the stars of many frames show together: which frames share it, and how the log describes it.
import type { Adjustment, Registered } from "../../base/core-types.js";
import type { Frame } from "../../model/frame.js";
import type { Logger } from "../../runtime/task.js";

/** The cards that tell one camera or telescope from another. */
const INSTRUMENT_KEYS = ["INSTRUME", "TELESCOP", "XPIXSZ", "XBINNING"];
/** Focal lengths within this factor are one telescope's, as programs write what each plate solution gave. */
const SAME_FOCAL_LENGTH = 1.05;

/** A number for each frame, which is the same for those of one sensor behind the same optics. */
export function instrumentNumbers(frames: Frame[]): number[] {
  const known: { cards: string; focalLength: number }[] = [];
  return frames.map(({ width, height, header }) => {
    const cards = JSON.stringify([width, height, ...INSTRUMENT_KEYS.map((key) => header.text(key))]);
    const focalLength = Math.abs(header.number("FOCALLEN") ?? 0);
    const isAlike = (other: number): boolean =>
      Math.max(other, focalLength) <= SAME_FOCAL_LENGTH * Math.min(other, focalLength);
    const index = known.findIndex((each) => each.cards === cards && isAlike(each.focalLength));
    return index >= 0 ? index : known.push({ cards, focalLength }) - 1;
  });
}

/** What was done about distortion, and why. */
export function describeDistortion({ order, shift, stars }: Adjustment): { value: string; reason: string } {
  const effect = `${stars} stars show that it moves the frames by ${shift.toFixed(2)} px against each other`;
  if (order > 0) return { value: `a polynomial of order ${order} for each instrument`, reason: effect };
  const value = "not corrected";
  if (stars === 0) return { value, reason: "there are too few stars or frames to measure it" };
  return { value, reason: shift > 0 ? `${effect}, which does no harm` : `${stars} stars show none between the frames` };
}

/** The registration with the matrices and lattices of its adjustment, if one was made. It logs what that found. */
export function withAdjustment(registered: Registered, logger: Logger): Registered {
  const { adjustment } = registered;
  if (!adjustment) return registered;
  const { value, reason } = describeDistortion(adjustment);
  logger.log(`Distortion: ${value}, as ${reason}`);
  let matched = 0;
  const frames = registered.frames.map((frame) =>
    frame.matrix ? { ...frame, ...adjustment.frames[matched++] } : frame,
  );
  return { ...registered, frames };
}
