// The searches that fit stars want round, peaked ones. To them a trailed or defocused frame looks like cloud.
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { measureFrame } from "./measure.js";

/** A search that finds this many stars has not failed, and the frame is not read again. */
const ENOUGH_STARS = 20;
/** Stars with less than this ratio of width to length are trailed. */
const TRAILED_ROUNDNESS = 0.6;
/** In pixels. Seeing alone seldom gives a larger HFR. */
const DEFOCUSED_HFR = 5;

/** Says why a search found only `found` stars, if the frame has many more that are trailed or out of focus. */
export async function missedStars(frame: Frame, found: number, task: Task): Promise<string | undefined> {
  if (found >= ENOUGH_STARS) return undefined;
  const { stars, hfr, eccentricity } = await measureFrame(frame, task);
  if (hfr === null || eccentricity === null || stars <= 2 * found) return undefined;
  const roundness = Math.sqrt(1 - eccentricity ** 2);
  const subject = `${frame.name} has ${stars} star(s) that are`;
  if (roundness < TRAILED_ROUNDNESS) return `${subject} trailed, with a roundness of ${roundness.toFixed(2)}`;
  return hfr > DEFOCUSED_HFR ? `${subject} out of focus, with an HFR of ${hfr.toFixed(1)} px` : undefined;
}
