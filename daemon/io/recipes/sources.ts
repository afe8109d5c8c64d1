// Keeping the files that recipes read and that a script may delete or overwrite.
import * as fs from "node:fs";
import { join } from "node:path";
import type { Recipe } from "../../base/core-types.js";
import { attempt } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { readPrimary } from "../../model/headers/bytes.js";
import { Header } from "../../model/headers/header.js";
import { isOurs } from "../../model/headers/stamp.js";
import { copyContent } from "../../runtime/files/copy.js";
import { fileState } from "../../runtime/files/identity.js";
import type { Task } from "../../runtime/task.js";
import { takeFingerprints, type Fingerprint } from "./fingerprints.js";
import { filesOf } from "./inputs.js";

/** Beside the recipes: hard links to their sources, named by content. */
const KEPT_FOLDER = ".starpipe";
const KEPT_NAME = String.raw`[0-9a-f]{16}\.(?:fit|lst)`;

/**
 * Fingerprints the sources of recipes in `folder`, by their present paths. Masters and our own intermediates get a hard
 * link there, which costs no space and outlives their names, or else a copy. Originals stay where they are.
 */
export async function keepSources(recipes: Recipe[], folder: string, task: Task): Promise<Map<string, Fingerprint>> {
  const files = recipes.flatMap(filesOf);
  const shared = new Set(files.filter(({ isShared }) => isShared).map(({ path }) => path));
  const paths = files.map(({ path }) => path);
  const fingerprints = await takeFingerprints(paths, task);
  for (const [source, fingerprint] of fingerprints) {
    await yieldIfBusy(task.signal);
    if (!shared.has(source) && !(await isOurFile(source, task))) continue;
    const name = fingerprint.xxh3 + (source.endsWith(".lst") ? ".lst" : ".fit");
    fingerprints.set(source, await keep(fingerprint, join(folder, KEPT_FOLDER, name), task));
  }
  return fingerprints;
}

/** The file itself is asked, since the header of a frame that comes from a recipe always names Starpipe. */
async function isOurFile(path: string, task: Task): Promise<boolean> {
  const primary = attempt(() => readPrimary(path))?.header;
  if (!primary) return false;
  if (primary.number("NAXIS") !== 0) return isOurs(primary);
  // A compressed image has its cards in an extension.
  const descriptions = await task.run("describe", { paths: [path] });
  return descriptions.some(({ cards }) => isOurs(new Header(cards)));
}

/** Stages a link or a copy at `path`, unless one is there, and gives its fingerprint. */
async function keep(source: Fingerprint, path: string, task: Task): Promise<Fingerprint> {
  if (attempt(() => fileState(path))?.modified === source.modified) return { ...source, path };
  const temporary = task.outputs.stage(path);
  try {
    fs.linkSync(source.path, temporary);
  } catch {
    // FAT has no links, and none leads to another disk.
    await copyContent(source.path, temporary);
  }
  return { ...source, path, modified: fileState(temporary).modified };
}

/** Deletes the kept files that no recipe in `folder` reads any more. */
export function dropUnusedSources(folder: string, recipeExtension: string): void {
  const kept = join(folder, KEPT_FOLDER);
  if (!fs.existsSync(kept)) return;
  const unused = new Set(fs.readdirSync(kept).filter((name) => new RegExp(`^${KEPT_NAME}$`).test(name)));
  for (const recipe of fs.readdirSync(folder).filter((name) => name.endsWith(recipeExtension))) {
    if (unused.size === 0) return;
    const text = fs.readFileSync(join(folder, recipe), "latin1");
    for (const [name] of text.matchAll(new RegExp(KEPT_NAME, "g"))) unused.delete(name);
  }
  for (const name of unused) fs.rmSync(join(kept, name), { force: true });
  if (fs.readdirSync(kept).length === 0) fs.rmdirSync(kept);
}
