// A frame kept as its recipe: a small JSON file that names the original files and the steps from them.
// One that stands in for a sequence in one file has a line for each frame.
import { basename, dirname, relative, resolve, sep } from "node:path";
import * as z from "zod";
import type { Recipe } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import { readText } from "../../base/text/read.js";
import { parseVersioned } from "../../base/text/versioned.js";
import { quantised, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import type { Task } from "../../runtime/task.js";
import { fitsHeaderAsStored, recipeAsStored } from "./as-stored.js";
import { findSources, fingerprintSchema, type Fingerprint } from "./fingerprints.js";
import { inputsOf, withPaths, type Input } from "./inputs.js";
import { keepSources } from "./sources.js";

const FORMAT = { format: "starpipe-recipe", version: 1 };

/** Only a step's inputs are checked here. The core checks the rest. */
const stepSchema = z
  .looseObject({ kind: z.string() })
  .refine((step) => inputsOf(step.kind).every(([field, input]) => INPUT_SCHEMAS[input].safeParse(step[field]).success));

const recipeSchema: z.ZodType = z.object({
  source: z.object({
    kind: z.literal("file"),
    path: z.string(),
    fullScale: z.number().positive(),
    index: z.int().nonnegative().optional(),
    hints: z.record(z.string(), z.string()).optional(),
  }),
  steps: z.array(stepSchema),
});

const INPUT_SCHEMAS: Record<Input, z.ZodType> = {
  master: recipeSchema,
  frame: recipeSchema,
  optionalMaster: recipeSchema.optional(),
  frames: z.array(recipeSchema),
  file: z.string(),
};

const lineSchema = z.object({
  /** The format of the file that it stands in for. */
  standsFor: z.enum(["FITS", "SER"]).default("FITS"),
  width: z.int().positive(),
  height: z.int().positive(),
  channels: z.literal([1, 3]),
  bits: z.literal([8, 16, 32]),
  recipe: recipeSchema.transform((recipe) => recipe as Recipe),
  /** By the path that the recipe uses, which is relative to its folder. */
  sources: z.record(z.string(), fingerprintSchema),
  cards: z.array(z.string()),
});
type Line = z.infer<typeof lineSchema>;

/** A frame as the file that its recipe stands in for would give it. */
export interface RecipeFrame extends Frame {
  format: Line["standsFor"];
}

/** Stages recipes, all in one folder. Frames with one path share a file. */
export async function stageRecipes(
  outputs: { frame: Frame; path: string }[],
  task: Task,
  standsFor: Line["standsFor"] = "FITS",
): Promise<void> {
  if (!outputs[0]) return;
  const folder = dirname(outputs[0].path);
  const recipes = outputs.map(({ frame }) => frame.recipe);
  const kept = await keepSources(recipes, folder, task);
  const texts = new Map<string, string>();
  for (const { frame, path } of outputs) {
    await yieldIfBusy(task.signal);
    const sources: Line["sources"] = {};
    const recipe = withPaths(quantised(frame).recipe, (source) => {
      const fingerprint = present(kept.get(source));
      const key = relative(folder, fingerprint.path).replaceAll(sep, "/");
      sources[key] = fingerprint;
      return key;
    });
    const { width, height, channels, bits, header } = frame;
    const line = { ...FORMAT, standsFor, width, height, channels, bits, recipe, sources, cards: header.cards };
    texts.set(path, `${texts.get(path) ?? ""}${JSON.stringify(line)}\n`);
  }
  await mapYielding([...texts], task.signal, ([path, text]) => task.outputs.writeText(path, text));
}

function linesOf(path: string): string[] {
  return readText(path).split(/(?<=\})\r?\n(?=\{)/);
}

function parseLine(text: string, path: string): Line {
  return parseVersioned(text, path, "recipe", FORMAT, lineSchema);
}

/** How many frames a recipe file holds. */
export function countRecipes(path: string): number {
  return linesOf(path).length;
}

/** Whether a recipe file stands in for a SER film. */
export function standsForFilm(path: string): boolean {
  return parseLine(present(linesOf(path)[0]), path).standsFor === "SER";
}

/** The frames of each file. Their sources are found and checked. */
export async function readRecipes(paths: string[], task: Task): Promise<RecipeFrame[][]> {
  const files: { path: string; lines: Line[] }[] = [];
  for (const path of paths) {
    const lines = await mapYielding(linesOf(path), task.signal, (text) => parseLine(text, path));
    files.push({ path, lines });
  }
  const wanted = await mapYielding(files, task.signal, ({ path, lines }) =>
    lines
      .flatMap(({ sources }) => Object.entries(sources))
      .map(([key, fingerprint]) => ({ path: resolve(dirname(path), key), fingerprint, neededBy: path })),
  );
  const found = await findSources(wanted.flat(), task);
  const frames: RecipeFrame[][] = [];
  for (const { path, lines } of files)
    frames.push(await mapYielding(lines, task.signal, (line) => frameOf(line, path, found)));
  return frames;
}

function frameOf(line: Line, path: string, found: Map<Fingerprint, string>): RecipeFrame {
  const recipe = withPaths(line.recipe, (key) => {
    const fingerprint = line.sources[key];
    const source = fingerprint && found.get(fingerprint);
    if (!source)
      throw new UserError(`${path} is not a valid recipe: it does not describe its source ${key}`, {
        kind: "bad_file",
        path,
      });
    return source;
  });
  const { width, height, channels, bits, standsFor: format } = line;
  const frame = { recipe, width, height, channels, bits, header: new Header(line.cards), name: basename(path) };
  const header = format === "FITS" ? fitsHeaderAsStored(frame) : frame.header;
  return { ...frame, format, header, recipe: recipeAsStored(frame) };
}
