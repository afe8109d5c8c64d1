// Tells trails from lines that stay: an edge-on galaxy, a filament, a diffraction spike or a bad column. A faint one of
// those is found in only some frames, so each line is measured again in other frames, at the same place.
import type { FoundLine, Trail } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { medianOf } from "../../base/numbers.js";
import type { Frame } from "../../model/frame.js";
import { invert, multiply, type Matrix } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";

/** A line is measured in this many other frames. Their median is not misled by a cloud, or by a second satellite. */
const COMPARED_FRAMES = 3;
/** A line stays if other frames show this share of its contrast. Noise and haze leave it far from both 0 and 1. */
const MIN_LASTING_CONTRAST = 0.4;
/** Steps of this share of a night visit times that are far apart. */
const GOLDEN_SECTION = (Math.sqrt(5) - 1) / 2;

/** A frame in which lines are found or measured. */
export interface FrameOnGrids {
  frame: Frame;
  /**
   * The matrices from its stored pixels onto grids on which lines may stay, such as the sky's and the sensor's. All
   * frames give the same grids, in the same order.
   */
  grids: Matrix[];
}

/** A frame with the lines that were found in it. */
export interface FrameWithLines extends FrameOnGrids {
  lines: FoundLine[];
}

/** The question whether a line stays on one grid. */
interface LineCheck {
  source: FrameWithLines;
  line: FoundLine;
  grid: number;
  /** The line's contrast in other frames, as shares of its own. */
  contrasts: number[];
}

/**
 * The lines of each searched frame that the `others` do not show. Those may include the searched ones. A line that no
 * other frame covers is not a trail, as nothing could take its place.
 */
export async function confirmTrails(
  searched: FrameWithLines[],
  others: FrameOnGrids[],
  task: Task,
): Promise<Trail[][]> {
  const checks = searched.flatMap((source) =>
    source.lines.flatMap((line) => source.grids.map((_, grid): LineCheck => ({ source, line, grid, contrasts: [] }))),
  );
  for (const other of farApart(others)) {
    const open = checks.filter(({ source, contrasts }) => {
      return contrasts.length < COMPARED_FRAMES && source.frame !== other.frame;
    });
    if (open.length > 0) await measure(open, other, task);
  }
  const lasting = new Set(checks.filter(stays).map(({ line }) => line));
  return searched.map(({ lines }) => lines.filter((line) => !lasting.has(line)).map(({ trail }) => trail));
}

/** Only on the first grid, the stack's, must some other frame cover the line. */
function stays({ contrasts, grid }: LineCheck): boolean {
  return contrasts.length === 0 ? grid === 0 : medianOf(contrasts) >= MIN_LASTING_CONTRAST;
}

/** Satellites of one train cross the same place in frames that follow each other. */
function farApart(others: FrameOnGrids[]): FrameOnGrids[] {
  const turns = others.map((other, index) => ({ other, turn: (index * GOLDEN_SECTION) % 1 }));
  return turns.sort((a, b) => a.turn - b.turn).map(({ other }) => other);
}

async function measure(checks: LineCheck[], other: FrameOnGrids, task: Task): Promise<void> {
  const lines = checks.map(({ source, line, grid }): [Trail, Matrix] => [
    line.trail,
    multiply(invert(present(other.grids[grid])), present(source.grids[grid])),
  ]);
  const measured = await task.run("probeLines", { frame: other.frame.recipe, lines });
  for (const [index, { source, line, contrasts }] of checks.entries()) {
    const contrast = measured[index];
    if (typeof contrast === "number") contrasts.push(contrast / line.contrast / exposureRatio(other, source));
  }
}

/** How many times as much light the other frame has gathered. */
function exposureRatio(other: FrameOnGrids, source: FrameOnGrids): number {
  const own = source.frame.header.number("EXPTIME");
  const theirs = other.frame.header.number("EXPTIME");
  return own && theirs ? theirs / own : 1;
}
