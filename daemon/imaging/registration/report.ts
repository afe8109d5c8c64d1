// What `register` says about each frame: where it lies, or why it is left out.
import type { Discarded, Failure, Mismatch, RegisteredFrame } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { isMirrored, type Matrix } from "../../model/matrix.js";

/** A smaller rotation is not why a shift fails. */
const NOTABLE_ROTATION_DEGREES = 0.01;
/** Nor is a smaller relative change of scale. */
const NOTABLE_SCALE_CHANGE = 0.001;

/** The angle by which a matrix turns the x axis. */
export function rotationDegrees(matrix: Matrix): number {
  return (Math.atan2(matrix[3], matrix[0]) * 180) / Math.PI;
}

/** How a frame differs from the reference, beyond a shift. */
function difference(matrix: Matrix): string {
  if (isMirrored(matrix)) return "is mirrored";
  const rotation = Math.abs(rotationDegrees(matrix));
  const scale = Math.hypot(matrix[0], matrix[3]);
  const changes = [];
  if (rotation > NOTABLE_ROTATION_DEGREES) changes.push(`rotated by ${rotation.toFixed(2)} deg`);
  if (Math.abs(scale - 1) > NOTABLE_SCALE_CHANGE) changes.push(`scaled by ${scale.toFixed(3)}`);
  return `is ${changes.join(" and ") || "distorted"}`;
}

/** Why a frame's stars do not match those of `target`, such as "the reference". */
export function mismatchCause(
  mismatch: Mismatch | undefined,
  { discarded, fixedSpots = 0 }: { discarded: Discarded; fixedSpots?: number },
  target: string,
): string {
  if (discarded.trails > 0)
    return `${discarded.trails} stars are trailed, and less round than setfindstar -roundness allows`;
  if (mismatch === "onlyFixedSpots")
    return `it shares only spots that are fixed to the sensor with ${target}, so one of them may be clouded`;
  if (mismatch !== "tooFewStars") return `its stars share no pattern with ${target}'s`;
  const fixed = fixedSpots + discarded.hotPixels;
  const besides = fixed > 0 ? `, beside ${fixed} hot pixels or other spots that are fixed to the sensor` : "";
  return `too few stars stand out from the noise${besides}`;
}

/** Why a frame did not register. */
export function failureCause({ failure, discarded, fixedSpots }: RegisteredFrame): string {
  if (failure?.kind === "tooFewPairs") return "-minpairs asks for more pairs";
  if (failure?.kind === "modelTooSimple") {
    const error = failure.error.toFixed(1);
    return `it ${difference(failure.matrix)}, and this -transf leaves its stars ${error} px off; use -transf=homography`;
  }
  return mismatchCause(failure?.mismatch, { discarded, fixedSpots }, "the reference");
}

/** The words that clients of Siril look for. */
function headline(failure: Failure): string {
  if (failure.kind === "tooFewPairs") return "Not enough star pairs";
  if (failure.kind === "modelTooSimple") return "Cannot align with this transformation";
  return failure.mismatch === "tooFewStars" ? "Not enough stars" : "Cannot perform star matching";
}

/** The log line of a frame that registered. `matrix` is the one that the .seq file gets. */
export function matchedLine(name: string, { quality, pairs }: RegisteredFrame, matrix: Matrix): string {
  const shift = `dx ${matrix[2].toFixed(2)} px, dy ${matrix[5].toFixed(2)} px`;
  const place = `rotation ${rotationDegrees(matrix).toFixed(3)} deg, ${shift}${isMirrored(matrix) ? ", mirrored" : ""}`;
  return `${name}: ${quality.stars} stars, ${pairs} pairs, FWHM ${quality.fwhm.toFixed(2)} px, ${place}`;
}

/** The log line of a frame that did not register. */
export function skippedLine(number: number, name: string, found: RegisteredFrame): string {
  const counts = `${name} has ${found.quality.stars} stars and ${found.pairs} pairs`;
  return `${headline(present(found.failure ?? undefined))}. Image ${number} skipped: ${counts}: ${failureCause(found)}`;
}

/** Why the frames were left out, by the first that failed in the most common way. */
export function commonCause(frames: RegisteredFrame[]): string {
  const failed = frames.flatMap((frame) => (frame.failure ? [{ frame, words: headline(frame.failure) }] : []));
  const counts = new Map<string, number>();
  for (const { words } of failed) counts.set(words, (counts.get(words) ?? 0) + 1);
  const highestCount = Math.max(...counts.values());
  const typical = present(failed.find(({ words }) => counts.get(words) === highestCount));
  return `for a typical frame, ${failureCause(typical.frame)}`;
}

/** The error for a frame that should have been the reference, and has too few stars. */
export function noReferenceError(name: string, found: RegisteredFrame): UserError {
  const cause = `${name} has ${found.quality.stars} stars: ${failureCause(found)}`;
  return new UserError(`There are not enough stars in reference image to perform alignment. ${cause}`);
}
