// Which files of a folder are converted.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { formatOfName, withoutImageExtension } from "../../io/formats/table.js";
import type { OpenedFrame } from "../../io/images/open.js";
import { isMosaic } from "../../model/bayer.js";
import { RECIPE_EXTENSION, describeSize } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { isFile, naturalOrder } from "../../runtime/files/names.js";

const THUMBNAIL = /(?:^|[_. -])(?:thn|thumb|thumbs|thumbnail|preview)\d*\.\w+$/i;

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
  context: Context,
): string[] {
  const { directory } = context.session;
  const images = readdirSync(directory, { withFileTypes: true }).flatMap((entry): Input[] => {
    const { name } = entry;
    const format = formatOfName(name.endsWith(RECIPE_EXTENSION) ? ".fit" : name);
    if (!format || name.startsWith(".") || (only && format.name !== only)) return [];
    const isLink = entry.isSymbolicLink();
    if (!(isLink ? isFile(join(directory, name)) : entry.isFile()) || isEarlierOutput(name, isLink)) return [];
    return [{ name, format: format.name, captured: format.captured ?? false }];
  });
  const exposures = new Set(images.filter(({ captured }) => captured).map(({ name }) => withoutImageExtension(name)));
  const isLitter = ({ name, format, captured }: Input): boolean =>
    !captured &&
    (format === "SER" ? exposures.size > 0 : THUMBNAIL.test(name) || exposures.has(withoutImageExtension(name)));
  const litter = images.filter(isLitter);
  if (litter[0])
    context.log(
      `Passing over ${litter.length} thumbnail(s), preview(s) or film(s) beside the exposures, like ${litter[0].name}`,
    );
  return images
    .filter((image) => !isLitter(image))
    .map(({ name }) => name)
    .sort(naturalOrder)
    .map((name) => join(directory, name));
}

export function warnOfMixedKinds(frames: OpenedFrame[], context: Context): void {
  const kinds = new Map<string, { example: string; count: number }>();
  for (const frame of frames) {
    const kind = `${frame.format}, ${describeSize(frame)}, ${frame.bits} bits${isMosaic(frame) ? ", CFA" : ""}`;
    const { example, count } = kinds.get(kind) ?? { example: frame.name, count: 0 };
    kinds.set(kind, { example, count: count + 1 });
  }
  if (kinds.size < 2) return;
  const named = [...kinds].slice(0, 4).map(([kind, { example, count }]) => `${count} like ${example} (${kind})`);
  context.log(`Warning: the sequence mixes ${kinds.size} kinds of image: ${named.join("; ")}`);
}
