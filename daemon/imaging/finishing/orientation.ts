// Whether a frame shows the sky mirrored when its last stored row is on top, as all pictures are written.
import { UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Wcs } from "../../model/sky/wcs.js";
import { AS_ASKED } from "../../runtime/choices.js";
import type { Task } from "../../runtime/task.js";
import { installedCatalogues } from "../astrometry/catalogues/installed.js";
import { isMirrored, solutionOf } from "../astrometry/field.js";
import { guessesFor, solve, starsOf } from "../astrometry/solve.js";
import type { FinishOptions } from "./options.js";

/** How far from the header's position a frame is looked for, in degrees. A wider search would hold up the picture. */
const SEARCH_RADIUS = 2;
/** Devices and programs that store the top row first, and do not always say so. */
const TOP_DOWN_WRITERS = /seestar|asiair|dwarf|\bindi\b|ekos|kstars|n\.i\.n\.a|sharpcap|maxim|\bzwo\b/i;
const WRITER_KEYS = ["CREATOR", "SWCREATE", "INSTRUME", "TELESCOP", "ORIGIN"];

/** The frame's plate solution, or else one from an installed catalogue. It never goes online. */
export async function localSolution(frame: Frame, task: Task): Promise<Wcs | undefined> {
  const stated = solutionOf(frame);
  if (stated || installedCatalogues(task).length === 0) return stated;
  const options = { centres: [], radius: SEARCH_RADIUS, localOnly: true };
  try {
    const guesses = guessesFor(frame, options, task);
    return (await solve(frame, await starsOf(frame, options, task), guesses, options, task)).wcs;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

export interface Orientation {
  flips: boolean;
  reason: string;
}

/** Without a solution, the optics are taken not to mirror the sky, so the sensor's top row belongs on top. */
export function findOrientation({ header }: Frame, wcs: Wcs | undefined, wanted: FinishOptions["flip"]): Orientation {
  if (wanted === "yes" || wanted === "no") return { flips: wanted === "yes", reason: AS_ASKED };
  if (wcs) return { flips: isMirrored(wcs), reason: "the plate solution says so" };
  const order = header.text("ROWORDER");
  if (order) return { flips: order === "TOP-DOWN", reason: `ROWORDER is ${order}` };
  const writer = WRITER_KEYS.flatMap((key) => header.text(key) ?? []).find((name) => TOP_DOWN_WRITERS.test(name));
  if (writer) return { flips: true, reason: `${writer} stores the top row first` };
  return { flips: false, reason: "nothing says that it is mirrored" };
}
