// Opening image files of any format as frames.
import { statSync } from "node:fs";
import { basename } from "node:path";
import { errorText, present, reworded, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import { unreadableValues } from "../../model/headers/unreadable.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { asHinted } from "../formats/fits-hints.js";
import { currentHints } from "../formats/hints.js";
import { unpack } from "../formats/pictures.js";
import { formatOfName, FORMATS } from "../formats/table.js";
import { readRecipes } from "../recipes/file.js";
import { logScale } from "./scale.js";

/** Matches the extension of a FITS file, plain or compressed. */
export const FITS_EXTENSION = /\.(fits?|fts)(\.fz)?$/i;

/** Where the recipe that stands in for a FITS or SER file is kept. */
export function recipePath(path: string): string {
  return path.replace(/\.ser$/i.test(path) ? /\.ser$/i : FITS_EXTENSION, "") + RECIPE_EXTENSION;
}

/** The names that one member of a sequence may have: plain, compressed or as a recipe. Only one may exist. */
export function spellingsOf(path: string): string[] {
  const plain = path.replace(/\.fz$/, "");
  return [plain, ...(FITS_EXTENSION.test(plain) ? [`${plain}.fz`] : []), recipePath(path)];
}

/** A frame as its file has it. */
export interface OpenedFrame extends Frame {
  format: string;
  /** The images in its file. */
  count: number;
  /** Whether hints have changed how it is read. */
  hinted?: boolean;
}

/** The frames of each file: its first, or `every` one. No pixel is read where the format allows that. */
export async function openFiles(paths: string[], every: boolean, task: Task): Promise<OpenedFrame[][]> {
  const isRecipe = (path: string): boolean => path.endsWith(RECIPE_EXTENSION);
  const parts = new Map<string, string[] | undefined>();
  for (const path of paths)
    if (!isRecipe(path) && formatOfName(path)?.name !== "FITS") parts.set(path, await unpack(path, every, task));
  const partsOf = (path: string): string[] => parts.get(path) ?? [path];
  const files = paths.filter((path) => !isRecipe(path)).flatMap(partsOf);
  const recipes = (await readRecipes(paths.filter(isRecipe), task)).values();
  const hints = currentHints("in", task);
  const descriptions = await task.run("describe", { paths: files, hints, every });
  let taken = 0;
  const opened = await mapYielding(paths, task.signal, (path): OpenedFrame[] => {
    if (isRecipe(path)) {
      const all = present(recipes.next().value);
      return all.slice(0, every ? undefined : 1).map((frame) => ({ ...frame, count: all.length }));
    }
    const own = partsOf(path).flatMap(() =>
      descriptions.slice(taken, (taken += every ? present(descriptions[taken]).count : 1)),
    );
    const unpacked = parts.get(path) && { format: formatOfName(path)?.name ?? "film" };
    return own.map(({ source, cards, ...rest }) => {
      return { ...rest, ...unpacked, recipe: { source, steps: [] }, header: new Header(cards), name: basename(path) };
    });
  });
  for (const warning of await unreadableValues(opened.flat())) task.log(warning);
  if (!hints.FITS) return opened;
  for (const frames of opened) {
    for (const [index, frame] of frames.entries()) {
      const hinted = frame.format === "FITS" ? await asHinted(frame, task) : frame;
      if (hinted !== frame) frames[index] = { ...frame, ...hinted, hinted: true };
    }
  }
  return opened;
}

/** The first image of each file, which may be of any format or a recipe. */
export async function openFrames(paths: string[], task: Task): Promise<OpenedFrame[]> {
  return (await openFiles(paths, false, task)).map(([first]) => present(first));
}

/** The file that a command's argument means: the name as it is, or with an extension. */
export function findImage(name: string, workspace: Workspace): string {
  const path = workspace.resolve(name);
  const [fits = [], ...others] = FORMATS.map(({ extensions }) =>
    [...extensions, ...extensions.map((extension) => extension.toUpperCase())].map((extension) => path + extension),
  );
  const usual = path + workspace.settings.get("core.extension");
  // Saving under one name with and without compression leaves two files.
  const age = (file: string): number => -statSync(file).mtimeMs;
  const newestFirst = [usual, `${usual}.fz`].filter(isFile).sort((a, b) => age(a) - age(b));
  const found = [path, ...newestFirst, recipePath(path), ...fits, ...others.flat()].find(isFile);
  if (!found)
    throw new UserError(`Error opening image ${name}: file not found or not supported.`, { kind: "not_found", path });
  return found;
}

/** The first image of the file that a command's argument means. */
export async function openImage(name: string, task: Task): Promise<OpenedFrame> {
  const [frame] = await openFrames([findImage(name, task)], task).catch((error: unknown) => {
    throw reworded(error, `Error opening image ${name}: ${errorText(error)}`);
  });
  logScale([present(frame)], task);
  return present(frame);
}
