// Registration: finds the transform from each frame to a reference frame, by matching their stars.
// It moves no pixel. `alignFrames` and `stackFrames` take its result.
import type { Lattice, Model, ReferenceChoice, RegisteredFrame, SipBend } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import type { Frame } from "../../model/frame.js";
import { flipRows } from "../../model/matrix.js";
import type { Registration } from "../../model/sequence.js";
import type { JobInput } from "../../runtime/core.js";
import type { Task } from "../../runtime/task.js";
import { DEFAULT_STAR_SEARCH, forStarSearch, starChannel, starSearch, takesTrails } from "../stars/search.js";
import { hasMatrix, type MatchedFrame } from "./alignment.js";
import { distortionList } from "./distortion.js";
import { instrumentNumbers, withAdjustment } from "./optics.js";
import { commonCause, failureCause, matchedLine, noReferenceError, skippedLine } from "./report.js";

/** Three pairs of stars propose a transform, and a fourth must confirm it. */
export const DEFAULT_MIN_PAIRS = 4;

export interface RegisterOptions {
  /** The default is the first frame that most others match. */
  reference?: ReferenceChoice;
  /** The default is a homography. `spline` adds a thin-plate spline to one. */
  transform?: Model | "spline";
  /** Where stars are searched for. The default is green in colour frames. */
  channel?: number;
  maxStars?: number;
  /** A frame with fewer pairs of stars is left out. */
  minPairs?: number;
  /** For each frame, the distortion of the optics, which is taken out of its stars' places. */
  distortions?: SipBend[];
  /** Fits the distortion of the optics to the stars of all frames together. Each frame gets its share as a spline. */
  fitsDistortion?: boolean;
  /** What the log numbers the frames by. The default is their places, from 1. */
  numbers?: number[];
}

/** What registration found of one frame. It has either a matrix in `registration`, or a `failure`. */
export interface FrameOutcome {
  frame: Frame;
  registration: Registration;
  /** How many of its stars were paired with the reference's. */
  pairs: number;
  /** What the matrix leaves, if a spline or the optics were fitted. */
  spline?: Lattice;
  /** Why it is left out. */
  failure?: string;
}

export interface RegisterResult {
  /** The channel whose stars were matched. */
  channel: number;
  /** One for each frame, in their order. */
  outcomes: FrameOutcome[];
  /** The frames that registered, in their order. */
  matched: MatchedFrame[];
  /** The one of `matched` that the others were matched to. */
  reference: MatchedFrame;
  /** The one of `matched` with the smallest FWHM. */
  sharpest: MatchedFrame;
}

/** Throws unless all frames are mono or all are RGB. Their sizes may differ. */
export function requireSameChannels(frames: Frame[]): void {
  const { channels } = present(frames[0]);
  const odd = frames.find((frame) => frame.channels !== channels);
  if (odd) throw new UserError(`${odd.name} has ${odd.channels} layer(s), and the first frame ${channels}`);
}

/** Registers frames, and logs a line for each. It fails if no frame can be the reference, or no other matches that. */
export async function registerFrames(frames: Frame[], options: RegisterOptions, task: Task): Promise<RegisterResult> {
  if (frames.length === 0) throw new UserError("There are no frames to register");
  requireSameChannels(frames);
  const channel = options.channel ?? starChannel(present(frames[0]));
  await yieldIfBusy(task.signal);
  const job = registerJob(frames, channel, options, task);
  await yieldIfBusy(task.signal);
  const found = withAdjustment(await task.run("register", job, [0, 100]), task);
  await yieldIfBusy(task.signal);
  if (found.reference === null) {
    const wanted = job.reference.kind === "given" ? job.reference.index : 0;
    throw noReferenceError(present(frames[wanted]).name, present(found.frames[wanted]));
  }

  const referenceFrame = present(frames[found.reference]);
  const { quality, fixedSpots, discarded } = present(found.frames[found.reference]);
  task.log(`Found ${quality.stars} stars in reference, channel #${channel}: ${referenceFrame.name}`);
  const ignored = fixedSpots + discarded.hotPixels;
  if (ignored > 0) task.log(`${ignored} spots that are fixed to the sensor, such as hot pixels, are ignored`);

  const outcomes = await mapYielding(frames, task.signal, (frame, index) => {
    const own = present(found.frames[index]);
    const outcome = outcomeOf(frame, own, { stars: quality.stars, height: referenceFrame.height });
    const { matrix } = outcome.registration;
    const number = options.numbers?.[index] ?? index + 1;
    task.log(matrix ? matchedLine(frame.name, own, matrix) : skippedLine(number, frame.name, own));
    return outcome;
  });
  const matchedByIndex = outcomes.map(({ frame, registration, spline }, index): MatchedFrame | undefined =>
    hasMatrix(registration)
      ? { frame, registration, distortions: distortionList(spline, options.distortions?.[index]) }
      : undefined,
  );
  const matched = matchedByIndex.filter((each) => each !== undefined);
  if (matched.length < Math.min(2, frames.length))
    throw new UserError(`No frame matches the reference ${referenceFrame.name}: ${commonCause(found.frames)}`);

  if (options.transform === "spline") {
    // The reference needs no spline.
    const withoutSpline = matched.length - 1 - outcomes.filter(({ spline }) => spline).length;
    if (withoutSpline > 0) task.log(`Warning: ${withoutSpline} frame(s) have too few pairs for a spline`);
  }
  const sharpest = matched.reduce((best, each) => (each.registration.fwhm < best.registration.fwhm ? each : best));
  return { channel, outcomes, matched, reference: present(matchedByIndex[found.reference]), sharpest };
}

/** The input of the core's job, whose matrices are for stored pixels. */
export function registerJob(
  frames: Frame[],
  channel: number,
  options: RegisterOptions,
  task: Task,
): JobInput<"register"> {
  const {
    reference = { kind: "first" },
    transform = "homography",
    maxStars = DEFAULT_STAR_SEARCH.most,
    minPairs = DEFAULT_MIN_PAIRS,
    distortions = [],
  } = options;
  const { settings } = task;
  const searched = frames.map((frame) => forStarSearch(frame, settings));
  const firstSearched = present(searched[0]);
  const isDemosaiced = firstSearched.channels > present(frames[0]).channels;
  const stars = {
    ...starSearch(settings),
    channel: isDemosaiced ? starChannel(firstSearched) : channel,
    most: maxStars,
  };
  return {
    frames: searched.map(({ recipe }) => recipe),
    reference,
    search: { stars, trails: takesTrails(settings) },
    model: transform === "spline" ? "homography" : transform,
    local: transform === "spline",
    distortions,
    leastPairs: minPairs,
    instruments: options.fitsDistortion ? instrumentNumbers(frames) : undefined,
  };
}

/** Puts the core's answer in the terms of a .seq file, whose matrices count rows from the last stored one. */
function outcomeOf(frame: Frame, found: RegisteredFrame, reference: { stars: number; height: number }): FrameOutcome {
  const { quality, pairs } = found;
  const matrix = found.matrix ? flipRows(found.matrix, frame.height, reference.height) : undefined;
  // A frame that has lost stars, as to cloud, counts as up to three times less sharp.
  const lostShare = Math.max(0, 1 - pairs / reference.stars);
  const weightedFwhm = quality.fwhm * (1 + 2 * lostShare);
  return {
    frame,
    registration: { ...quality, weightedFwhm, quality: 0, matrix },
    pairs,
    spline: found.lattice ?? undefined,
    failure: matrix ? undefined : failureCause(found),
  };
}
