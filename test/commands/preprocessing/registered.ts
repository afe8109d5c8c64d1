import type { FitsImage } from "../../night/index.js";
import { Scratch } from "../../support/index.js";

/** The sequence `a_`, with an `R0` record for each frame. Matrices count rows from the last stored one. */
export function registered(frames: FitsImage[], records: string[]): Scratch {
  const scratch = new Scratch();
  scratch.writeSequence("a_", frames);
  const head = [`S 'a_' 1 ${frames.length} ${frames.length} 5 0 6 0 0 0`, "L 1"];
  const members = frames.map((_, index) => `I ${index + 1} 1`);
  scratch.write("a_.seq", [...head, ...members, ...records.map((record) => `R0 ${record}`), ""].join("\n"));
  return scratch;
}
