// The outermost rows and columns of many sensors are brighter or darker than the rest, and too thin to show in a cell.
import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Box } from "../../model/framing.js";
import type { Task } from "../../runtime/task.js";

/** How many lines are looked at on each side. The innermost stands for the picture. */
const RIM_PIXELS = 6;
/** A smaller frame has no lines to spare. */
const MIN_SIDE = 16 * RIM_PIXELS;
/** A line is odd if its level is this many sigmas of a pixel from the innermost's. */
const ODD_SIGMAS = 2;

/** The level of each row of a strip, or of each column if it is taller than wide. */
async function lineLevels(frame: Frame, strip: Box, task: Task): Promise<number[]> {
  const { recipe } = withStep(frame, { kind: "crop", ...strip });
  const grid = strip.height > strip.width ? { columns: strip.width, rows: 1 } : { columns: 1, rows: strip.height };
  const channels = await task.run("pictureCells", { recipe, ...grid });
  return present(channels[0]).map((_, line) => meanOf(channels.map((cells) => present(cells[line]).level)));
}

/** A box of the frame, without the odd lines along its sides. `noise` is the sigma of a pixel. */
export async function withoutRim(frame: Frame, box: Box, noise: number, task: Task): Promise<Box> {
  const { x, y, width, height } = box;
  if (Math.min(width, height) < MIN_SIDE || noise === 0) return box;
  function oddLines(outermostFirst: number[]): number {
    const offsets = outermostFirst.map((level) => Math.abs(level - present(outermostFirst.at(-1))));
    // A nebula's slope moves every line a little, and that is allowed for.
    const limit = ODD_SIGMAS * noise + RIM_PIXELS * present(offsets.at(-2));
    return offsets.findLastIndex((offset) => offset > limit) + 1;
  }
  const levels = (strip: Partial<Box>): Promise<number[]> => lineLevels(frame, { ...box, ...strip }, task);
  const left = oddLines(await levels({ width: RIM_PIXELS }));
  const right = oddLines((await levels({ x: x + width - RIM_PIXELS, width: RIM_PIXELS })).reverse());
  const first = oddLines(await levels({ height: RIM_PIXELS }));
  const last = oddLines((await levels({ y: y + height - RIM_PIXELS, height: RIM_PIXELS })).reverse());
  return { x: x + left, y: y + first, width: width - left - right, height: height - first - last };
}
