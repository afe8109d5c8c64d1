import { measure, measureDeviations } from "../../imaging/statistics/measure.js";
import type { Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import type { Statistic } from "./formula.js";

/** A figure that a formula can name, for each channel. */
export async function statisticOf(frame: Frame, statistic: Statistic, context: Context): Promise<number[]> {
  switch (statistic) {
    case "width":
    case "height":
      return Array<number>(frame.channels).fill(frame[statistic]);
    case "median":
      return measure("medians", frame, context);
    case "noise":
      return measure("noise", frame, context);
    case "average":
    case "mad":
    case "bwmv":
      return (await measureDeviations(frame, context)).map((each) =>
        statistic === "bwmv" ? each.sqrtBwmv ** 2 : each[statistic],
      );
    default:
      return (await measure("moments", frame, context)).map((each) => each[statistic]);
  }
}
