// `NAME_conversion.txt`, in Siril's format: the file that each frame of a conversion came from.
import { basename, join } from "node:path";
import { attempt } from "../../base/errors.js";
import { readText } from "../../base/text/read.js";

export function conversionListPath(folder: string, sequenceName: string): string {
  return join(folder, `${sequenceName.replace(/_?$/, "_")}conversion.txt`);
}

/** `index` is the frame's place in a sequence that is one file. */
export function conversionLine(input: string, output: string, index?: number): string {
  const place = index === undefined ? "" : ` image ${index}`;
  return `'${input}' -> '${output}'${place}`.replace(/[\r\n]/g, " ") + "\n";
}

/** Maps each converted file's name to the path of its original. The map is empty if there is no list. */
export function readConversionList(path: string): Map<string, string> {
  const lines = (attempt(() => readText(path)) ?? "").matchAll(/^'(.*)' -> '(.*)'/gm);
  return new Map([...lines].map(([, input = "", output = ""]) => [basename(output), input]));
}
