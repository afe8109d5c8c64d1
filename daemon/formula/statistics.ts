import type { Deviations, Moments } from "../core/index.js";
import type { Frame } from "../frames/frame.js";
import type { Context } from "../session/context.js";
import type { Statistic } from "./parse.js";

/** The figures of an image that a formula can name. Each pass over the pixels is made once, and only if needed. */
export class ImageStatistics {
  private moments?: Promise<Moments[]>;
  private medians?: Promise<number[]>;
  private deviations?: Promise<Deviations[]>;
  private noise?: Promise<number[]>;

  constructor(
    private readonly frame: Frame,
    private readonly context: Context,
  ) {}

  /** For each channel. */
  async get(statistic: Statistic): Promise<number[]> {
    const { frame, context } = this;
    const subject = { recipe: frame.recipe };
    switch (statistic) {
      case "width":
      case "height":
        return Array<number>(frame.channels).fill(frame[statistic]);
      case "median":
        return (this.medians ??= context.run("medians", subject));
      case "noise":
        return (this.noise ??= context.run("noise", subject));
      case "average":
      case "mad":
      case "bwmv":
        this.deviations ??= context.run("deviations", { subject, medians: await this.get("median") });
        return (await this.deviations).map((each) => (statistic === "bwmv" ? each.sqrtBwmv ** 2 : each[statistic]));
      default:
        return (await (this.moments ??= context.run("moments", subject))).map((each) => each[statistic]);
    }
  }
}
