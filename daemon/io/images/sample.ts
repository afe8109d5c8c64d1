// A quick look at the levels of frames.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

/** A frame with its sampled levels. */
export interface Sampled {
  frame: Frame;
  levels: Levels;
}

/** How many patches of 64 × 32 pixels are sampled along each side of a master or a result. */
const FINE_PATCHES_PER_SIDE = 7;
/** The same for each frame of a sequence, where the time adds up. */
const COARSE_PATCHES_PER_SIDE = 3;

/** The levels of one frame, from a fine grid of patches. */
export async function sampleLevels(frame: Frame, task: Task): Promise<Levels> {
  return present(
    (await task.run("glanceAtLevels", { frames: [frame.recipe], patchesPerSide: FINE_PATCHES_PER_SIDE }))[0],
  );
}

/** The levels of many frames, from a coarse grid of patches. */
export async function sampleEach(frames: Frame[], task: Task): Promise<Sampled[]> {
  const recipes = frames.map(({ recipe }) => recipe);
  const levels = await task.run("glanceAtLevels", { frames: recipes, patchesPerSide: COARSE_PATCHES_PER_SIDE });
  return frames.map((frame, index) => ({ frame, levels: present(levels[index]) }));
}
