// The phase-detection pixels of X-Trans sensors, which show as a rectangle in a dark or a bias.
import { changed, fullScale, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { requireRaw } from "../bayer/sites.js";

/** The size of the rectangle in pixels, and how far its focus pixels are above the others. */
export interface FocusPixelArea {
  width: number;
  height: number;
  excessAdu: number;
}

/** A dark or bias with its focus pixels levelled, and what was found of them, if they stand out. */
export async function withoutFocusPixels(frame: Frame, task: Task): Promise<{ frame: Frame; found?: FocusPixelArea }> {
  requireRaw(frame);
  const found = await task.run("findFocusPixels", { recipe: frame.recipe });
  if (!found) {
    task.log(`No focus pixels stand out in ${frame.name}, which stays as it is`);
    return { frame };
  }
  const width = found.columns.end - found.columns.start;
  const height = found.rows.end - found.rows.start;
  const excessAdu = found.excess * fullScale(frame);
  task.log(
    `Focus pixels in ${width}x${height} pixels of ${frame.name} are off by ${excessAdu.toFixed(2)}, and are levelled`,
  );
  return {
    frame: changed(frame, { kind: "levelFocusPixels", found }, "Levelled the focus pixels"),
    found: { width, height, excessAdu },
  };
}
