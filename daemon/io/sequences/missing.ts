// What a folder holds in the place of a sequence that is not there.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../base/errors.js";
import { naturalOrder } from "../../runtime/files/names.js";
import { withoutImageExtension } from "../formats/table.js";

/** More names than this would bury the message. */
const MAX_LISTED_NAMES = 8;

function listed(names: string[]): string {
  const shown = names.toSorted(naturalOrder).slice(0, MAX_LISTED_NAMES);
  const more = names.length - shown.length;
  return shown.join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Whether a file is `name` and a number, with any extension and in any letter case. */
function isNumbered(file: string, name: string): boolean {
  const base = /^(.*?)_?\d+(\.\w+){1,2}$/.exec(file)?.[1];
  return base?.toLowerCase() === name.replace(/_$/, "").toLowerCase();
}

/** A search for a sequence that found nothing. */
export interface Search {
  folder: string;
  name: string;
  /** The extension that frames were looked for with. */
  extension: string;
  /** The sequences that the folder does hold. */
  sequences: string[];
}

/** Sentences on what was found instead, and on the likely cure. */
export function foundInstead({ folder, name, extension, sequences }: Search): string {
  if (!existsSync(folder)) return "That folder does not exist.";
  const files = (attempt(() => readdirSync(folder)) ?? []).filter((file) => !file.startsWith("."));
  const images = files.filter((file) => withoutImageExtension(file) !== file);
  const nearMisses = images.filter((file) => isNumbered(file, name));
  const holdsIt = (file: string): boolean =>
    attempt(() => readdirSync(join(folder, file)))?.some((inner) => isNumbered(inner, name)) ?? false;
  const subfolders = files.filter((file) => !images.includes(file) && holdsIt(file));

  const sentences: string[] = [];
  if (nearMisses.length > 0) {
    const cure = `names must match in letter case, and end in ${extension} unless setext says otherwise`;
    sentences.push(`It has ${listed(nearMisses)}, but ${cure}.`);
  }
  if (subfolders.length > 0) sentences.push(`Frames of that name are in the subfolder ${listed(subfolders)}.`);
  if (sequences.length > 0) sentences.push(`Its sequences are ${listed(sequences)}.`);
  else if (images.length === 0) sentences.push("It has no images.");
  else if (nearMisses.length === 0) sentences.push(`Its images are ${listed(images)}; convert makes them a sequence.`);
  return sentences.join(" ");
}
