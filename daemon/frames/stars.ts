import type { StarSearch } from "../core/index.js";
import type { Settings } from "../session/settings.js";
import { debayered, isMosaic } from "./bayer.js";
import type { Frame } from "./frame.js";

export const DEFAULT_STAR_SEARCH: Omit<StarSearch, "channel"> = { threshold: 6, leastRoundness: 0.4, most: 2000 };

/** A mosaic's pattern would break up its stars, so they are found in its interpolated green. */
export function forStarSearch(frame: Frame, settings: Settings): Frame {
  return isMosaic(frame) ? debayered(frame, settings) : frame;
}
