// Surveys: one read of each frame gives its stars, and the level and noise of its sky, in a small file.
// Later jobs match and judge the frames by those files.
import fs from "node:fs";
import type { FieldSearch, FoundLine, Mosaic, Quality, Recipe } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { isMosaic, mosaicOf, xtransOf } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import type { Settings } from "../../model/settings/settings.js";
import type { Task } from "../../runtime/task.js";
import { forStarSearch, starSearch, takesTrails } from "../stars/search.js";

export interface SurveyOptions {
  /** Where the files go. They are removed when the command ends. The default is the task's folder. */
  scratchFolder?: string;
  /**
   * For each frame, the path at which its survey is kept for later runs. A survey that is there is reused, so the
   * name must stand for the frame's pixels and the star search. New ones are staged.
   */
  keptPaths?: string[];
}

export interface Survey {
  /** Where jobs can read it, until the command's files are committed. */
  path: string;
  quality: Quality;
  /** The typical level of each channel's sky, with 1 as full scale. A raw colour frame has three channels. */
  sky: number[];
  /** The typical noise of each channel's samples. */
  noise: number[];
  /** What may be the trails of satellites and aircraft. */
  lines: FoundLine[];
  /** Whether an earlier run took it. */
  isReused: boolean;
}

/** A survey, or why the frame's pixels could not be read. */
export type SurveyResult = { survey: Survey; failure?: undefined } | { survey?: undefined; failure: string };

/** Surveys mono, colour and raw colour frames. It gives a result for each, in their order. */
export async function surveyFrames(frames: Frame[], options: SurveyOptions, task: Task): Promise<SurveyResult[]> {
  const { scratchFolder = task.directory, keptPaths } = options;
  const inputs = await mapYielding(frames, task.signal, (frame, index) => {
    const earlier = keptPaths?.[index];
    return { ...surveyedPixels(frame, task.settings), earlier, path: task.outputs.scratch(scratchFolder) };
  });
  const outcomes = await task.run("survey", { frames: inputs, search: surveySearch(task.settings) }, [0, 100]);
  return mapYielding(outcomes, task.signal, (outcome, index): SurveyResult => {
    if (outcome.kind === "unreadable") return { failure: outcome.reason };
    const { quality, sky, noise, lines, isReused } = outcome;
    const { path, earlier } = present(inputs[index]);
    if (earlier !== undefined && !isReused)
      fs.copyFileSync(path, task.outputs.stage(earlier), fs.constants.COPYFILE_EXCL);
    return { survey: { path: isReused ? present(earlier) : path, quality, sky, noise, lines, isReused } };
  });
}

/** What the core surveys of a frame. A Bayer mosaic stays raw, and only an X-Trans one is demosaiced. */
export function surveyedPixels(frame: Frame, settings: Settings): { recipe: Recipe; mosaic?: Mosaic } {
  if (isMosaic(frame) && !xtransOf(frame, settings)) return { recipe: frame.recipe, mosaic: mosaicOf(frame, settings) };
  return { recipe: forStarSearch(frame, settings).recipe };
}

/** The search for a survey's stars, which runs on a single plane. */
export function surveySearch(settings: Settings): FieldSearch {
  return { stars: { ...starSearch(settings), channel: 0 }, trails: takesTrails(settings) };
}
