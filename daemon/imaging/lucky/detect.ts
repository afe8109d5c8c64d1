// Tells a film of the Moon or a planet from frames of the deep sky, also from those in which cloud hides the stars.
import { medianOf } from "../../base/numbers.js";
import { sameSize, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { forSurfaceJobs } from "./rank.js";

/** Longer exposures, in seconds, average the seeing. Nobody films the Moon or a planet with them. */
const LONGEST_EXPOSURE = 1;
/** The core aligns no narrower frames, in pixels. */
const SMALLEST_SIDE = 32;
/** Dust, vignetting and cloud have less fine contrast than this, as a share of the mean level. */
const MIN_CONTRAST = 0.015;
/** Stars and hot pixels are more pointed than this. Craters and a planet's limb are far less so. */
const MAX_POINTEDNESS = 0.82;
/** A surface has this share of its lit area in one piece. Saturn's rings may be a piece of their own. */
const MIN_COHESION = 0.5;
/** Detail that correlates less than this between frames is noise or passing cloud. */
const MIN_CORRELATION = 0.8;

/** Whether frames show a surface and no stars. It reads five of them, and none if their exposures are long. */
export async function showsSurface(frames: Frame[], task: Task): Promise<boolean> {
  const middle = frames[frames.length >> 1];
  if (!middle || Math.min(middle.width, middle.height) < SMALLEST_SIDE) return false;
  if (medianOf(frames.map(({ header }) => header.number("EXPTIME") ?? 0)) > LONGEST_EXPOSURE) return false;

  const recipes = frames.filter((frame) => sameSize(frame, middle)).map((frame) => forSurfaceJobs(frame, task).recipe);
  const { contrast, pointedness, cohesion, correlation } = await task.run("inspectSurface", { frames: recipes });
  const isStarless = pointedness <= MAX_POINTEDNESS && cohesion >= MIN_COHESION;
  return isStarless && contrast >= MIN_CONTRAST && correlation >= MIN_CORRELATION;
}
