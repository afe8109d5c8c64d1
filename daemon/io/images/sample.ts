// A quick look at the levels of frames.
import type { Levels } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

export interface Sampled {
  frame: Frame;
  levels: Levels;
}

/** Patches of 64 × 32 pixels along each side, for a master or a result, and for each frame of a sequence. */
const FINE_GRID = 7;

const COARSE_GRID = 3;

export async function sampleLevels(frame: Frame, task: Task): Promise<Levels> {
  return present((await task.run("glanceAtLevels", { frames: [frame.recipe], patchesPerSide: FINE_GRID }))[0]);
}

export async function sampleEach(frames: Frame[], task: Task): Promise<Sampled[]> {
  const recipes = frames.map(({ recipe }) => recipe);
  const levels = await task.run("glanceAtLevels", { frames: recipes, patchesPerSide: COARSE_GRID });
  return frames.map((frame, index) => ({ frame, levels: present(levels[index]) }));
}
