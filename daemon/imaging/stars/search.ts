// How stars are searched for and fitted, by the session's settings.
import type { FittedStar, StarFinder, StarFitter, StarSearch } from "../../base/core-types.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import type { Task } from "../../runtime/task.js";

export const DEFAULT_STAR_SEARCH: Omit<StarSearch, "channel"> = { threshold: 6, leastRoundness: 0.4, most: 2000 };
export const MAX_LISTED_STARS = 200_000;
/** The least ratio of a star's axes that `findstar` lists by default, as in Siril. */
export const LISTED_ROUNDNESS = 0.5;
/** In sigmas of the noise. Below this threshold, peaks of the noise outnumber the stars. */
const MIN_THRESHOLD_SIGMAS = 4;
/** The iterations that a profile fit may take for each unit of `starfinder.convergence`. */
const FIT_ITERATIONS = 30;

export interface StarChoice {
  /** Green unless given. */
  channel?: number | undefined;
  most?: number | undefined;
}

/** A mosaic's pattern would break up its stars, so they are found in its interpolated green. */
export function forStarSearch(frame: Frame, settings: Settings): Frame {
  return isMosaic(frame) ? debayered(frame, settings, "rcd", false) : frame;
}

/** The search that `setfindstar` describes. `leastRoundness` applies unless the user has set one. */
export function starSearch(
  settings: Settings,
  leastRoundness = DEFAULT_STAR_SEARCH.leastRoundness,
): Omit<StarSearch, "channel"> {
  const { threshold, most } = DEFAULT_STAR_SEARCH;
  const sigma = settings.get("starfinder.sigma");
  const roundness = settings.get("starfinder.roundness");
  const mostRoundness = settings.get("starfinder.max_roundness");
  const lowest = settings.get("starfinder.min_amplitude");
  const highest = settings.get("starfinder.max_amplitude");
  return {
    threshold: Math.max(threshold * sigma, MIN_THRESHOLD_SIGMAS + (threshold - MIN_THRESHOLD_SIGMAS) * sigma),
    leastRoundness: roundness === "" ? leastRoundness : roundness,
    most,
    ...(mostRoundness < 1 && { mostRoundness }),
    ...((lowest > 0 || highest > 0) && { amplitudes: [lowest, highest || 1e30] }),
  };
}

/** Whether frames may be aligned by trails of any length. A least roundness that the user has set rules that out. */
export function takesTrails(settings: Settings): boolean {
  return settings.get("starfinder.roundness") === "";
}

export function starFitter(settings: Settings, frame: Frame): StarFitter {
  const profile = settings.get("psf.profile");
  const beta = settings.get("psf.beta");
  const gain = settings.get("psf.gain");
  return {
    ...(profile !== "best" && { profile }),
    ...(beta !== "" && { beta }),
    ...(gain > 0 && { fullWell: gain * fullScale(frame) }),
    shapes: [settings.get("psf.beta_min"), settings.get("psf.beta_max")],
    circular: settings.get("psf.circular"),
    tolerance: settings.get("psf.tolerance"),
    mostRounds: FIT_ITERATIONS * settings.get("starfinder.convergence"),
    backgroundLeeway: settings.get("psf.background_leeway"),
    growth: settings.get("psf.growth"),
  };
}

export function starChannel(frame: Frame): number {
  return frame.channels === 3 ? 1 : 0;
}

export function starFinder(settings: Settings, frame: Frame, choice: StarChoice = {}): StarFinder {
  const { channel = starChannel(frame), most = MAX_LISTED_STARS } = choice;
  return {
    search: { ...starSearch(settings, LISTED_ROUNDNESS), channel, most },
    fitter: starFitter(settings, frame),
    radius: settings.get("starfinder.radius"),
    adaptive: settings.get("starfinder.auto_radius"),
    leastBeta: settings.get("starfinder.min_beta"),
    relaxed: settings.get("starfinder.relax"),
  };
}

/** Brightest first. */
export function findStars(frame: Frame, task: Task, choice: StarChoice = {}): Promise<FittedStar[]> {
  const { settings } = task;
  const searched = forStarSearch(frame, settings);
  const finder = starFinder(settings, searched, searched === frame ? choice : { most: choice.most });
  return task.run("listStars", { recipe: searched.recipe, finder });
}
