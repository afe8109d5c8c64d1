import type { ChannelLevels } from "../../base/core-types.js";
import type { StretchMode } from "../../imaging/previews/options.js";
import { pictureJob, stretched, type PictureOptions } from "../../imaging/previews/picture.js";
import type { Frame } from "../../model/frame.js";
import { runJob, type JobControl } from "../../runtime/core.js";
import type { Session } from "../../runtime/session.js";
import type { Feed } from "./feed.js";
import type { Histogram } from "./messages.js";
import { Refusal } from "./refusal.js";

/** Runs the viewer's jobs, only on request and one at a time, so that any number of browsers take one job's share. */
export class Renderer {
  private readonly levels = new WeakMap<Frame, ChannelLevels[]>();
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly session: Session,
    private readonly feed: Feed,
  ) {}

  picture(stretch: StretchMode, options: PictureOptions, signal: AbortSignal): Promise<Buffer> {
    return this.inTurn(signal, async (frame, levels, control) => {
      const job = pictureJob(stretched(frame, levels, stretch), options);
      return Buffer.from(await runJob("preview", job, control), "base64");
    });
  }

  histogram(stretch: StretchMode, signal: AbortSignal): Promise<Histogram> {
    return this.inTurn(signal, async (frame, levels, control) => ({
      counts: await runJob("histogram", { recipe: stretched(frame, levels, stretch).recipe }, control),
      medians: levels.map(({ median }) => median * 65535),
    }));
  }

  private inTurn<T>(
    signal: AbortSignal,
    work: (frame: Frame, levels: ChannelLevels[], control: JobControl) => Promise<T>,
  ): Promise<T> {
    const result = this.last.then(async () => {
      const frame = this.feed.subject?.frame;
      if (!frame) throw new Refusal(404, "There is no live stack and no loaded image");
      const control = { limits: this.session.limits(), signal };
      try {
        const levels = this.levels.get(frame) ?? (await runJob("levels", { recipe: frame.recipe }, control));
        this.levels.set(frame, levels);
        return await work(frame, levels, control);
      } catch (error) {
        // The session frees an image without waiting for onlookers.
        throw frame === this.feed.subject?.frame ? error : new Refusal(503, "The image has just been replaced");
      }
    });
    this.last = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }
}
