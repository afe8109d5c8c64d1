import type { ChannelLevels, PictureFormat } from "../../base/core-types.js";
import type { Look } from "../../imaging/finishing/options.js";
import { cropped } from "../../imaging/previews/geometry.js";
import type { StretchMode } from "../../imaging/previews/options.js";
import { pictureJob, stretched } from "../../imaging/previews/picture.js";
import type { Frame } from "../../model/frame.js";
import { withRowsReversed } from "../../model/placement.js";
import type { Session } from "../../runtime/session.js";
import type { Task } from "../../runtime/task.js";
import type { Feed } from "./feed.js";
import { Finisher, type Framing } from "./finisher.js";
import type { Histogram } from "./messages.js";
import { quietTask } from "./quiet-task.js";
import { Refusal } from "./refusal.js";
import type { Subject } from "./subjects.js";

/** Finished pictures give their memory back when no browser has asked for this long. */
const KEEP_MS = 60_000;
/** Small enough for the binned picture to serve. */
const HISTOGRAM_FRAMING: Framing = { size: 1 };

/** Which picture is wanted, and how it is to look. */
export interface Rendition {
  subject?: string;
  /** The version that the page shows. A finished picture of it will do, so a slider does not wait for a newer one. */
  version?: string;
  flip?: "auto" | "yes" | "no";
  stretch: StretchMode | "finished";
  look: Look;
}

/** Runs the viewer's jobs, only on request and one at a time, so that any number of browsers take one job's share. */
export class Renderer {
  private readonly levels = new WeakMap<Frame, ChannelLevels[]>();
  private readonly finisher = new Finisher();
  private last: Promise<unknown> = Promise.resolve();
  private idle: NodeJS.Timeout | undefined;

  constructor(
    private readonly session: Session,
    private readonly feed: Feed,
  ) {}

  picture(rendition: Rendition, framing: Framing, format: PictureFormat, signal: AbortSignal): Promise<Buffer> {
    return this.inTurn(rendition, signal, async (subject, task) => {
      const frame = await this.rendered(subject, rendition, framing, task);
      return Buffer.from(await task.run("preview", pictureJob(frame, { format, size: framing.size })), "base64");
    });
  }

  histogram(rendition: Rendition, signal: AbortSignal): Promise<Histogram> {
    return this.inTurn(rendition, signal, async (subject, task) => {
      const levels = await this.levelsOf(subject.frame, task);
      const { recipe } = await this.rendered(subject, rendition, HISTOGRAM_FRAMING, task);
      return { counts: await task.run("histogram", { recipe }), medians: levels.map(({ median }) => median * 65535) };
    });
  }

  /** The wanted region, stretched and the right way up. */
  private async rendered({ frame, shown }: Subject, wanted: Rendition, framing: Framing, task: Task): Promise<Frame> {
    const { flip = "auto", version = shown.version, stretch, look } = wanted;
    const flips = flip === "auto" ? shown.flipped : flip === "yes";
    const upright = flips ? withRowsReversed(frame) : frame;
    if (stretch !== "finished") {
      return cropped(stretched(upright, await this.levelsOf(frame, task), stretch), framing.region);
    }
    const keyOf = (pixels: string): string => [shown.id, pixels, frame.width, frame.height, flips].join();
    const source = { frame: upright, key: keyOf(shown.version), heldKey: keyOf(version) };
    return this.finisher.finished(source, framing, look, task);
  }

  private async levelsOf(frame: Frame, task: Task): Promise<ChannelLevels[]> {
    const levels = this.levels.get(frame) ?? (await task.run("levels", { recipe: frame.recipe }));
    this.levels.set(frame, levels);
    return levels;
  }

  private inTurn<T>(
    { subject: id }: Rendition,
    signal: AbortSignal,
    work: (subject: Subject, task: Task) => Promise<T>,
  ): Promise<T> {
    const result = this.last.then(async () => {
      const subject = this.feed.subject(id);
      if (!subject) {
        throw new Refusal(404, id ? "There is no such subject" : "There is no live stack and no loaded image");
      }
      clearTimeout(this.idle);
      try {
        return await work(subject, quietTask(this.session, signal));
      } catch (error) {
        // The session frees an image without waiting for onlookers.
        const isReplaced = subject.frame !== this.feed.subject(id)?.frame;
        throw isReplaced ? new Refusal(503, "The image has just been replaced") : error;
      } finally {
        this.idle = setTimeout(() => this.finisher.clear(), KEEP_MS).unref();
      }
    });
    this.last = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }
}
