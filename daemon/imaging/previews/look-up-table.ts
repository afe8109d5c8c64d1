// The colour tables of `savepreview -lut`.
import { UserError } from "../../base/errors.js";
import { readLines } from "../../base/text/read.js";

const LEVELS = 256;

type Entry = [red: number, green: number, blue: number];

/** Reads a line for each level, with one value for all channels or one for each. */
export function readLookUpTable(path: string): Entry[] {
  const table: Entry[] = [];
  for (const [index, line] of readLines(path).entries()) {
    const words = line.split("#", 1)[0]?.match(/[^\s,;]+/g);
    if (!words) continue;
    if (![1, 3].includes(words.length) || !words.every((word) => /^\d+$/.test(word) && Number(word) < LEVELS)) {
      throw new UserError(`-lut: line ${index + 1} of ${path} must hold one or three whole numbers from 0 to 255`, {
        kind: "bad_file",
        path,
      });
    }
    const [red = 0, green = red, blue = red] = words.map(Number);
    if (table.push([red, green, blue]) > LEVELS)
      throw new UserError(`-lut: ${path} has more than ${LEVELS} entries`, { kind: "bad_file", path });
  }
  if (table.length < LEVELS)
    throw new UserError(`-lut: ${path} has ${table.length} entries, and needs ${LEVELS}`, { kind: "bad_file", path });
  return table;
}
