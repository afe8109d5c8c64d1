// Registration without stars: finds each frame's shift by correlation, and ranks the frames by sharpness.
import type { RankedFrame } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { requireSameSize, type Frame } from "../../model/frame.js";
import { translation } from "../../model/matrix.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { hasMatrix, type MatchedFrame } from "../registration/alignment.js";
import type { FrameOutcome, RegisterResult } from "../registration/register.js";
import { starChannel } from "../stars/search.js";

const FAILURES = {
  unmatched: "it does not show what the reference shows",
  outside: "most of what the reference shows lies outside it",
  dim: "it is far dimmer than the reference",
};

/** The figures of stars, which a .seq file gives as 0 where they were not measured. */
const NO_STARS = { fwhm: 0, weightedFwhm: 0, roundness: 0, background: 0, stars: 0 };

export interface RankedOutcome extends FrameOutcome {
  /** Where the reference's is 1. Missing if the frame is left out. */
  brightness?: number;
}

export interface RankResult extends RegisterResult {
  outcomes: RankedOutcome[];
}

/** The frame as the core takes it. That handles a Bayer pattern by itself, but not a larger one. */
export function forSurfaceJobs(frame: Frame, { settings }: Workspace): Frame {
  const hasLargePattern = isMosaic(frame) && mosaicOf(frame, settings).length > 2;
  return hasLargePattern ? debayered(frame, settings) : frame;
}

/** Gives each frame a shift, and its sharpness as its quality. It fails if no other frame matches the reference. */
export async function rankFrames(frames: Frame[], task: Task): Promise<RankResult> {
  const [first] = frames;
  if (!first) throw new UserError("There are no frames to register");
  requireSameSize(frames, first);
  const recipes = frames.map((frame) => forSurfaceJobs(frame, task).recipe);
  const ranking = await task.run("rankSurface", { frames: recipes }, [0, 100]);

  const outcomes = frames.map((frame, index) => outcomeOf(frame, present(ranking.frames[index])));
  const matchedByIndex = outcomes.map(({ frame, registration }): MatchedFrame | undefined =>
    hasMatrix(registration) ? { frame, registration, distortions: [] } : undefined,
  );
  const matched = matchedByIndex.filter((each) => each !== undefined);
  const reference = matchedByIndex[ranking.anchor];
  if (!reference || matched.length < Math.min(2, frames.length))
    throw new UserError(`No frame matches ${present(frames[ranking.anchor]).name}: they show no surface in common`);
  const sharpest = matched.reduce((best, each) =>
    each.registration.quality > best.registration.quality ? each : best,
  );
  task.log(`Ranked ${matched.length} frames by sharpness against ${reference.frame.name}`);
  return { channel: starChannel(first), outcomes, matched, reference, sharpest };
}

function outcomeOf(frame: Frame, ranked: RankedFrame): RankedOutcome {
  if (ranked.kind !== "located")
    return { frame, registration: { ...NO_STARS, quality: 0 }, pairs: 0, failure: FAILURES[ranked.kind] };
  // The matrix leads back to the reference, and its rows run against the stored ones.
  const [x, y] = ranked.shift;
  const registration = { ...NO_STARS, quality: ranked.sharpness, matrix: translation(-x, y) };
  return { frame, registration, pairs: 0, brightness: ranked.brightness };
}
