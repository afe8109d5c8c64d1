// The pictures inside the page: reduced copies of the finished ones, and thumbnails of the frames that were left out.
import { errorKind, present } from "../../../base/errors.js";
import { forThumbnail } from "../../../imaging/figures/thumbnail.js";
import { pictureJob, stretched } from "../../../imaging/previews/picture.js";
import { openFiles, openFrames } from "../../../io/images/open.js";
import type { Frame } from "../../../model/frame.js";
import type { Task } from "../../../runtime/task.js";
import type { RunOutcome } from "../outcome.js";
import type { Report, ReportFrame, ReportPicture } from "./schema.js";

/** The longest sides, in pixels. */
const PICTURE_SIZE = 1600;
const SMALLER_PICTURE_SIZE = 1000;
const COVER_SIZE = 560;
const THUMBNAIL_SIZE = 240;
/** Among more pictures than these, those of single filters are smaller, so that the page can still be mailed. */
const MANY_PICTURES = 6;
/** Each thumbnail costs the reading of a frame, and about 15 kB. They are shared out among the stacks. */
const MAX_THUMBNAILS = 240;
const JPEG_QUALITY = 82;

/** A JPEG file. */
export interface EmbeddedImage {
  base64: string;
  width: number;
  height: number;
}

/** An image that could not be made is missing. */
export interface Images {
  pictures: Map<ReportPicture, EmbeddedImage>;
  /** By target, if there are several. */
  covers: Map<string, EmbeddedImage>;
  thumbnails: Map<ReportFrame, EmbeddedImage>;
}

/** `report` is that of `outcome`, whose pictures must have been committed. */
export async function embedImages(report: Report, outcome: RunOutcome, task: Task): Promise<Images> {
  const images: Images = { pictures: new Map(), covers: new Map(), thumbnails: new Map() };
  const hasCovers = new Set(report.stacks.map(({ target }) => target)).size > 1;
  for (const [index, picture] of report.pictures.entries()) {
    const { file } = present(outcome.pictures[index]);
    const ofTarget = report.pictures.filter(({ target }) => target === picture.target);
    const isCover = picture === (ofTarget.find(({ palette }) => palette) ?? ofTarget[0]);
    const size = isCover || report.pictures.length <= MANY_PICTURES ? PICTURE_SIZE : SMALLER_PICTURE_SIZE;
    await unlessUnreadable(async () => {
      const frame = present((await openFrames([file], task))[0]);
      images.pictures.set(picture, await embedded(frame, size, task));
      if (hasCovers && isCover) images.covers.set(picture.target, await embedded(frame, COVER_SIZE, task));
    });
  }
  await addThumbnails(images.thumbnails, report, outcome, task);
  return images;
}

async function addThumbnails(
  thumbnails: Images["thumbnails"],
  report: Report,
  outcome: RunOutcome,
  task: Task,
): Promise<void> {
  const concerned = report.stacks.filter(({ frames }) => frames.some(({ leftOut }) => leftOut));
  const perStack = Math.ceil(MAX_THUMBNAILS / concerned.length);
  for (const stack of concerned) {
    const records = present(outcome.stacks[report.stacks.indexOf(stack)]).frames;
    // An autostretch would burn out the Moon or a planet.
    const stretch = stack.frames.some(({ sharpness }) => sharpness !== null) ? "off" : "unlinked";
    const opened = new Map<string, Frame[]>();
    for (const frame of stack.frames.filter(({ leftOut }) => leftOut).slice(0, perStack)) {
      const { path } = present(records[stack.frames.indexOf(frame)]);
      await unlessUnreadable(async () => {
        if (!opened.has(path)) opened.set(path, (await openFiles([path], frame.index !== null, task)).flat());
        const stored = opened.get(path)?.[frame.index ?? 0];
        if (!stored) return;
        const coloured = forThumbnail(stored, THUMBNAIL_SIZE, task);
        const levels = await task.run("levels", { recipe: coloured.recipe });
        thumbnails.set(frame, await embedded(stretched(coloured, levels, stretch), THUMBNAIL_SIZE, task));
      });
    }
  }
}

async function embedded(frame: Frame, size: number, task: Task): Promise<EmbeddedImage> {
  const job = pictureJob(frame, { format: { kind: "jpeg", quality: JPEG_QUALITY }, size });
  return { base64: await task.run("preview", job), width: job.size.width, height: job.size.height };
}

/** A frame may have been left out because it is damaged, and the report must be written all the same. */
async function unlessUnreadable(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (["cancelled", "internal"].includes(errorKind(error))) throw error;
  }
}
