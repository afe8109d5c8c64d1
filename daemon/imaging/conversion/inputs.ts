// Which files of a folder are converted.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { formatOfName, withoutImageExtension } from "../../io/formats/table.js";
import type { OpenedFrame } from "../../io/images/open.js";
import { isMosaic } from "../../model/bayer.js";
import { RECIPE_EXTENSION, describeSize } from "../../model/frame.js";
import { isFile, naturalOrder } from "../../runtime/files/names.js";
import type { Logger, Task } from "../../runtime/task.js";
import { byProductByName, isThumbnailName } from "../inventory/names.js";

/** A warning names at most this many kinds of image, so that it stays one readable line. */
const MAX_NAMED_KINDS = 4;

interface Input {
  name: string;
  format: string;
  /** Whether cameras write their exposures in this format. */
  captured: boolean;
}

/** The images of the current folder in natural order, only those of the format `only` if that is given. */
export function inputFiles(
  only: string | undefined,
  isEarlierOutput: (name: string, isLink: boolean) => boolean,
  task: Task,
): string[] {
  const { directory } = task;
  const images = readdirSync(directory, { withFileTypes: true }).flatMap((entry): Input[] => {
    const { name } = entry;
    const format = formatOfName(name.endsWith(RECIPE_EXTENSION) ? ".fit" : name);
    if (!format || name.startsWith(".") || (only && format.name !== only)) return [];
    const isLink = entry.isSymbolicLink();
    if (!(isLink ? isFile(join(directory, name)) : entry.isFile()) || isEarlierOutput(name, isLink)) return [];
    return [{ name, format: format.name, captured: format.captured ?? false }];
  });
  const exposures = new Set(images.filter(({ captured }) => captured).map(({ name }) => withoutImageExtension(name)));
  function isByProduct({ name, format, captured }: Input): boolean {
    if (captured) return false;
    if (format === "SER") return exposures.size > 0;
    return isThumbnailName(name) || exposures.has(withoutImageExtension(name));
  }
  const byProducts = images.filter(isByProduct);
  if (byProducts[0])
    task.log(
      `Passing over ${byProducts.length} thumbnail(s), preview(s) or film(s) beside the exposures, like ${byProducts[0].name}`,
    );
  const paths = images
    .filter((image) => !isByProduct(image))
    .map(({ name }) => name)
    .sort(naturalOrder)
    .map((name) => join(directory, name));
  return withoutDeviceStacks(paths, task);
}

/** A smart telescope leaves its own stack among the exposures. Where most files are stacks, they are what is wanted. */
function withoutDeviceStacks(paths: string[], task: Task): string[] {
  const stacks = new Set(paths.filter((path) => byProductByName(path, task.directory)?.kind === "stack"));
  const [first] = stacks;
  if (!first || 2 * stacks.size >= paths.length) return paths;
  task.log(`Passing over ${stacks.size} stack(s) that a device has left beside the exposures, like ${basename(first)}`);
  return paths.filter((path) => !stacks.has(path));
}

/** Warns if the frames differ in format, size, depth or colour pattern. */
export function warnOfMixedKinds(frames: OpenedFrame[], logger: Logger): void {
  const kinds = new Map<string, { example: string; count: number }>();
  for (const frame of frames) {
    const kind = `${frame.format}, ${describeSize(frame)}, ${frame.bits} bits${isMosaic(frame) ? ", CFA" : ""}`;
    const { example, count } = kinds.get(kind) ?? { example: frame.name, count: 0 };
    kinds.set(kind, { example, count: count + 1 });
  }
  if (kinds.size < 2) return;
  const named = [...kinds]
    .slice(0, MAX_NAMED_KINDS)
    .map(([kind, { example, count }]) => `${count} like ${example} (${kind})`);
  logger.log(`Warning: the sequence mixes ${kinds.size} kinds of image: ${named.join("; ")}`);
}
