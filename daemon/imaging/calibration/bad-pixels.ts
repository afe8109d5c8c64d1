// Finding bad pixels, and the lists that name them.
import type { Step, Tolerance } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { xtransOf } from "../../model/bayer.js";
import { changed, type Frame } from "../../model/frame.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task } from "../../runtime/task.js";

/** Of bad-pixel lists. */
export const LIST_EXTENSION = ".lst";

/** How many sigmas below the median a pixel is cold, and how many above it hot. */
export interface Sigmas {
  cold: number;
  hot: number;
}

/** The values beyond which a dark's pixels are bad. A side without sigmas has none. */
export async function defectLevels(
  dark: Frame,
  { cold, hot }: Partial<Sigmas>,
  task: Task,
): Promise<{ cold: number | null; hot: number | null }> {
  if (dark.channels !== 1)
    throw new UserError(`Bad pixels can only be found in a raw dark, and ${dark.name} is in colour`);
  const { sigma } = present((await task.run("moments", { recipe: dark.recipe }))[0]);
  const median = present((await task.run("medians", { recipe: dark.recipe }))[0]);
  return {
    cold: cold === undefined ? null : median - cold * sigma,
    hot: hot === undefined ? null : median + hot * sigma,
  };
}

/** Finds a list by the name that the user gave, and checks it against the frame. */
export async function listedRepair(name: string, frame: Frame, cfa: boolean, task: Task): Promise<Step> {
  const path = task.resolve(name);
  const list = [path, path + LIST_EXTENSION].find(isFile);
  if (!list) throw new UserError(`The bad-pixel list ${name} does not exist`, { kind: "not_found" });
  await task.run("countDefects", { list, width: frame.width, height: frame.height });
  return { kind: "repairListed", list, cfa, xtrans: cfa ? xtransOf(frame, task.settings) : undefined };
}

/** Replaces the pixels that stand out from their neighbours. Here a sigma is the channel's average deviation from its median. */
export async function withoutOutliers(frame: Frame, sigmas: Sigmas, cfa: boolean, task: Task): Promise<Frame> {
  const subject = { recipe: frame.recipe };
  const medians = await task.run("medians", subject);
  const deviations = await task.run("deviations", { subject, medians });
  const tolerances = deviations.map(({ average }, channel): Tolerance => ({
    cold: sigmas.cold * average,
    hot: Math.max(sigmas.hot, 1) * average,
    star: average / 2,
    sky: [present(medians[channel]) - sigmas.cold * average, present(medians[channel]) + average],
  }));
  return changed(
    frame,
    { kind: "repairOutliers", tolerances, cfa },
    `Replaced outlying pixels (${sigmas.cold}, ${sigmas.hot})`,
  );
}
