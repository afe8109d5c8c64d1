import { statSync } from "node:fs";
import { basename } from "node:path";
import { attempt, errorText, present, UserError } from "../errors.js";
import type { Context } from "../session/context.js";
import type { Frame } from "./frame.js";
import { Header } from "./header.js";
import { readRecipes, RECIPE_EXTENSION } from "./recipe-file.js";

export const FITS_EXTENSION = /\.(fits?|fts)$/i;

export function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}

/** Where the recipe that stands in for a FITS file is kept. */
export function recipePath(path: string): string {
  return path.replace(FITS_EXTENSION, "") + RECIPE_EXTENSION;
}

/** Reads the headers of FITS files and recipes. No pixel is read. */
export async function openFrames(paths: string[], context: Context): Promise<Frame[]> {
  const isRecipe = (path: string): boolean => path.endsWith(RECIPE_EXTENSION);
  const files = paths.filter((path) => !isRecipe(path));
  const recipes = (await readRecipes(paths.filter(isRecipe), context)).values();
  const descriptions = (await context.run("describe", { paths: files })).values();
  return paths.map((path) => {
    if (isRecipe(path)) return present(recipes.next().value);
    const { source, cards, ...size } = present(descriptions.next().value);
    return { ...size, recipe: { source, steps: [] }, header: new Header(cards), name: basename(path) };
  });
}

/** The file that a command's argument means: the name as it is, or with an extension. */
export function findImage(name: string, context: Context): string {
  const path = context.session.resolve(name);
  const extensions = [
    "",
    context.session.settings.get("core.extension"),
    ".fit",
    ".fits",
    ".fts",
    ".FIT",
    ".FITS",
    ".FTS",
  ];
  const found = [...extensions.map((extension) => path + extension), recipePath(path)].find(isFile);
  if (!found) throw new UserError(`Error opening image ${name}: file not found or not supported.`);
  return found;
}

export async function openImage(name: string, context: Context): Promise<Frame> {
  const [frame] = await openFrames([findImage(name, context)], context).catch((error: unknown) => {
    throw error instanceof UserError ? new UserError(`Error opening image ${name}: ${errorText(error)}`) : error;
  });
  return present(frame);
}

/** Computes a frame into the core's memory, as the loaded image. On failure the old one stays. */
export async function loadImage(frame: Frame, context: Context): Promise<void> {
  const id = await context.run("load", { recipe: frame.recipe });
  await context.session.setImage({ ...frame, recipe: { source: { kind: "memory", id }, steps: [] } });
}
