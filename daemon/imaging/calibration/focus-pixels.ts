import { changed, fullScale, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { requireRaw } from "../bayer/sites.js";

/** A dark or bias of an X-Trans sensor without the rectangle that its phase-detection pixels leave. */
export async function withoutFocusPixels(frame: Frame, task: Task): Promise<Frame> {
  requireRaw(frame);
  const found = await task.run("findFocusPixels", { recipe: frame.recipe });
  if (!found) {
    task.log(`No focus pixels stand out in ${frame.name}, which stays as it is`);
    return frame;
  }
  const [width, height] = [found.columns, found.rows].map(({ start, end }) => end - start);
  const excess = (found.excess * fullScale(frame)).toFixed(2);
  task.log(`Focus pixels in ${width}x${height} pixels of ${frame.name} are off by ${excess}, and are levelled`);
  return changed(frame, { kind: "levelFocusPixels", found }, "Levelled the focus pixels");
}
