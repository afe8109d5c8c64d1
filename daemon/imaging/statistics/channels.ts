// All the statistics of a frame's channels, as `seqstat` lists them.
import type { Mosaic } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { measure, measureDeviations } from "./measure.js";

/** `main` adds three robust spreads to `basic`, and `full` the location and scale that normalisation uses. */
export type Detail = "basic" | "main" | "full";

/** The levels of one channel or filter colour, with 1 as full scale. The optional ones depend on the detail. */
export interface ChannelLevels {
  mean: number;
  median: number;
  sigma: number;
  min: number;
  max: number;
  noise: number;
  averageDeviation?: number;
  mad?: number;
  sqrtBwmv?: number;
  location?: number;
  scale?: number;
}

/** One entry for each channel or, with a mosaic, for each filter colour. `pixels` counts those that are not 0. */
export async function channelStatistics(
  frame: Frame,
  detail: Detail,
  mosaic: Mosaic | undefined,
  task: Task,
): Promise<{ levels: ChannelLevels; pixels: number }[]> {
  const moments = await measure("moments", frame, task, mosaic);
  const medians = await measure("medians", frame, task, mosaic);
  const noises = await measure("noise", frame, task, mosaic);
  const deviations = detail === "basic" ? [] : await measureDeviations(frame, task, mosaic);
  const around = deviations.map(({ mad }, channel): [number, number] => [present(medians[channel]), mad]);
  const subject = { recipe: frame.recipe, mosaic };
  const locations = detail === "full" ? await task.run("locations", { subject, around }) : [];
  return moments.map(({ mean, sigma, min, max, count }, channel) => ({
    pixels: count,
    levels: {
      mean,
      median: present(medians[channel]),
      sigma,
      min,
      max,
      noise: present(noises[channel]),
      averageDeviation: deviations[channel]?.average,
      mad: deviations[channel]?.mad,
      sqrtBwmv: deviations[channel]?.sqrtBwmv,
      location: locations[channel]?.[0],
      scale: locations[channel]?.[1],
    },
  }));
}
