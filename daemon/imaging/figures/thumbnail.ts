import type { PictureFormat } from "../../base/core-types.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import type { Frame } from "../../model/frame.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { cropped, type Region } from "../previews/geometry.js";
import { DEFAULT_QUALITY, pictureJob, stretched } from "../previews/picture.js";

/** The longest side, in pixels. */
export const THUMBNAIL_SIZE = 512;

/** The frame in colour, with enough detail for a picture whose longest side is `size`. */
export function forThumbnail(frame: Frame, size: number, { settings }: Workspace): Frame {
  // One pixel for each Bayer cell is the cheapest, and is enough when the picture is at most half as large.
  const isReduced = Math.max(frame.width, frame.height) >= 2 * size;
  return isMosaic(frame) ? debayered(frame, settings, isReduced ? "superpixel" : "rcd", false) : frame;
}

/** Stages a small autostretched picture: a PNG file if `path` says so, else a JPEG file. Raw frames come in colour. */
export async function stageThumbnail(
  frame: Frame,
  path: string,
  { region, size = THUMBNAIL_SIZE }: { region?: Region; size?: number },
  task: Task,
): Promise<void> {
  const coloured = forThumbnail(frame, region ? Infinity : size, task);
  const shown = cropped(coloured, region);
  const levels = await task.run("levels", { recipe: shown.recipe });
  const format: PictureFormat = /\.png$/i.test(path) ? { kind: "png" } : { kind: "jpeg", quality: DEFAULT_QUALITY };
  const job = pictureJob(stretched(shown, levels, "unlinked"), { format, size });
  await task.run("preview", { ...job, path: task.outputs.stage(path) });
}
