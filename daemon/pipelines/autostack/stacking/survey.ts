// Surveys every light, or takes its survey from an earlier run.
import { join } from "node:path";
import { present } from "../../../base/errors.js";
import { mapYielding } from "../../../base/event-loop.js";
import { digestOf } from "../../../imaging/inventory/identity.js";
import { surveyedPixels, surveyFrames, surveySearch, type Survey } from "../../../imaging/sky/survey.js";
import type { Task } from "../../../runtime/task.js";
import type { StackingOptions } from "./options.js";
import { leaveOut, type Subframe, type SurveyedSubframe } from "./subframe.js";

/** Leaves out the lights that cannot be read. */
export async function survey(
  subframes: Subframe[],
  { cacheFolder }: StackingOptions,
  task: Task,
): Promise<SurveyedSubframe[]> {
  task.outputs.makeFolder(cacheFolder);
  const frames = subframes.map(({ frame }) => frame);
  const keptPaths = await mapYielding(subframes, task.signal, (each) => join(cacheFolder, surveyName(each, task)));
  const results = await surveyFrames(frames, { keptPaths, scratchFolder: cacheFolder }, task);
  const surveyed = subframes.flatMap((subframe, index) => {
    const result = present(results[index]);
    if (result.survey) return [withSurvey(subframe, result.survey)];
    leaveOut(subframe, `it cannot be read: ${result.failure}`, task);
    return [];
  });
  const reused = surveyed.filter((each) => each.survey.isReused).length;
  task.log(`Surveyed ${surveyed.length} frame(s)${reused > 0 ? `, ${reused} of them in an earlier run` : ""}`);
  return surveyed;
}

/** It stands for all that decides the survey: the light, its calibration and the settings. */
function surveyName({ light }: Subframe, { settings }: Task): string {
  return `${digestOf(light.identity, surveyedPixels(light.frame, settings).mosaic, surveySearch(settings))}.survey`;
}

function withSurvey(subframe: Subframe, taken: Survey): SurveyedSubframe {
  const { record } = subframe;
  // The only channel, or green.
  const channel = taken.sky.length >> 1;
  record.sky = taken.sky[channel];
  record.noise = taken.noise[channel];
  return { ...subframe, survey: taken };
}
