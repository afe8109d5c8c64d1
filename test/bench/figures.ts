/** `measure` on single frames, as a capture program asks for it. */

import { join } from "node:path";
import { Camera, median, planNight, writeFits } from "../night/index.js";
import { type Contender, timeScript } from "./run.js";

const REPEATS = 9;

export const FIGURE_CASES = [
  { title: "9 MP, mono", width: 3008, height: 3008, colour: false },
  { title: "9 MP, raw colour", width: 3008, height: 3008, colour: true },
  { title: "26 MP, mono", width: 6248, height: 4176, colour: false },
  { title: "26 MP, raw colour", width: 6248, height: 4176, colour: true },
];

/** Seconds for a process's first `measure`, and the median of those after it. */
export async function timeMeasure(
  starpipe: Contender,
  folder: string,
  { width, height, colour }: (typeof FIGURE_CASES)[number],
): Promise<number[]> {
  writeFits(join(folder, "frame.fit"), new Camera(planNight({ width, height, colour, lights: 1 })).light(0));
  const lines = ["requires 1.4.0", ...Array<string>(1 + REPEATS).fill("measure frame")];
  const [, first, ...later] = (await timeScript(starpipe, folder, lines)).commands.map(({ seconds }) => seconds);
  return [first!, median(later)];
}
