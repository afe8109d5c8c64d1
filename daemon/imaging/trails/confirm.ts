// Tells trails from lines that stay: an edge-on galaxy, a filament, a diffraction spike or a bad column. A faint one of
// those is found in only some frames, so each line is measured again in other frames, at the same place.
import type { FoundLine, Trail } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { medianOf } from "../../base/numbers.js";
import type { Frame } from "../../model/frame.js";
import { invert, multiply, type Matrix } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";

/** A line is measured in this many other frames. Their median is not misled by a cloud, or by a second satellite. */
const WITNESSES = 3;
/** A line stays if other frames show this share of its contrast. Noise and haze leave it far from both 0 and 1. */
const MIN_LASTING_CONTRAST = 0.4;
/** Steps of this share of a night visit times that are far apart. */
const GOLDEN_SECTION = (Math.sqrt(5) - 1) / 2;

/** A frame in which lines are found or measured. */
export interface Witness {
  frame: Frame;
  /**
   * The matrices from its stored pixels onto grids on which lines may stay, such as the sky's and the sensor's. All
   * frames give the same grids, in the same order.
   */
  grids: Matrix[];
}

export interface Suspect extends Witness {
  lines: FoundLine[];
}

/** The question whether a line stays on one grid. */
interface Inquiry {
  suspect: Suspect;
  line: FoundLine;
  grid: number;
  /** The line's contrast in other frames, as shares of its own. */
  contrasts: number[];
}

/**
 * The lines of each suspect that the other frames do not show. The witnesses may include the suspects. A line that no
 * other frame covers is not a trail, as nothing could take its place.
 */
export async function confirmTrails(suspects: Suspect[], witnesses: Witness[], task: Task): Promise<Trail[][]> {
  const inquiries = suspects.flatMap((suspect) =>
    suspect.lines.flatMap((line) => suspect.grids.map((_, grid): Inquiry => ({ suspect, line, grid, contrasts: [] }))),
  );
  for (const witness of farApart(witnesses)) {
    const open = inquiries.filter(({ suspect, contrasts }) => {
      return contrasts.length < WITNESSES && suspect.frame !== witness.frame;
    });
    if (open.length > 0) await measure(open, witness, task);
  }
  const lasting = new Set(inquiries.filter(stays).map(({ line }) => line));
  return suspects.map(({ lines }) => lines.filter((line) => !lasting.has(line)).map(({ trail }) => trail));
}

/** Only on the first grid, the stack's, must some other frame cover the line. */
function stays({ contrasts, grid }: Inquiry): boolean {
  return contrasts.length === 0 ? grid === 0 : medianOf(contrasts) >= MIN_LASTING_CONTRAST;
}

/** Satellites of one train cross the same place in frames that follow each other. */
function farApart(witnesses: Witness[]): Witness[] {
  const turns = witnesses.map((witness, index) => ({ witness, turn: (index * GOLDEN_SECTION) % 1 }));
  return turns.sort((a, b) => a.turn - b.turn).map(({ witness }) => witness);
}

async function measure(inquiries: Inquiry[], witness: Witness, task: Task): Promise<void> {
  const lines = inquiries.map(({ suspect, line, grid }): [Trail, Matrix] => [
    line.trail,
    multiply(invert(present(witness.grids[grid])), present(suspect.grids[grid])),
  ]);
  const measured = await task.run("probeLines", { frame: witness.frame.recipe, lines });
  for (const [index, { suspect, line, contrasts }] of inquiries.entries()) {
    const contrast = measured[index];
    if (typeof contrast === "number") contrasts.push(contrast / line.contrast / exposureRatio(witness, suspect));
  }
}

/** How many times as much light the witness has gathered. */
function exposureRatio(witness: Witness, suspect: Witness): number {
  const own = suspect.frame.header.number("EXPTIME");
  const other = witness.frame.header.number("EXPTIME");
  return own && other ? other / own : 1;
}
