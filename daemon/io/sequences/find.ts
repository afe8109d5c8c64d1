// Finding a sequence by its name.

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, UserError } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { RECIPE_EXTENSION } from "../../model/frame.js";
import { seqPath, type Sequence } from "../../model/sequence.js";
import { isFile, naturalOrder } from "../../runtime/files/names.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { withoutImageExtension } from "../formats/table.js";
import { FITS_EXTENSION } from "../images/open.js";
import { scanContainer } from "./container.js";
import { withoutCulled } from "./culled.js";
import { foundInstead } from "./missing.js";
import { readSeqFile } from "./seq-file.js";
import { stageSeqFile } from "./write.js";

const NUMBERED = /^(.*?)(\d{1,15})(\.\w+)(\.fz)?$/;

/** The files in `folder` that are `name`, a number and an extension. */
export function scanSequence(folder: string, name: string, workspace: Workspace): Sequence | undefined {
  const extensions = [workspace.settings.get("core.extension"), RECIPE_EXTENSION];
  let hasPlainFile = false;
  const written = (existsSync(folder) ? readdirSync(folder) : []).flatMap((file) => {
    const [, base, digits = "", extension = "", packed] = NUMBERED.exec(file) ?? [];
    if (base !== name || !extensions.includes(extension)) return [];
    hasPlainFile ||= !packed;
    return [digits];
  });
  const numbers = [...new Set(written.map(Number))].sort((a, b) => a - b);
  if (numbers.length === 0) return undefined;
  const digits = written.find((text) => text.length > 1 && text.startsWith("0"))?.length ?? 0;
  const members = numbers.map((number) => ({ number, included: true, registration: [] }));
  return { folder, name, digits, channels: -1, members, compressed: !hasPlainFile };
}

/** The names of the .seq files in a folder, of its runs of two or more numbered files, and of its files of many frames. */
export function listSequences(task: Task, directory = task.directory): string[] {
  const extensions = [task.settings.get("core.extension"), RECIPE_EXTENSION];
  const seenOnce = new Set<string>();
  const names = new Set<string>();
  const files = readdirSync(directory);
  for (const file of files) {
    if (file.endsWith(".seq")) names.add(file.slice(0, -".seq".length));
    const [, base, , extension = ""] = NUMBERED.exec(file) ?? [];
    if (base !== undefined && extensions.includes(extension)) (seenOnce.has(base) ? names : seenOnce).add(base);
  }
  for (const file of files) {
    const inRun = names.has(NUMBERED.exec(file)?.[1] ?? "/") && !/\.ser$/i.test(file);
    const name = withoutImageExtension(file);
    const mayHoldMany = /\.ser$/i.test(file) || FITS_EXTENSION.test(file);
    if (
      mayHoldMany &&
      !inRun &&
      !file.startsWith(".") &&
      attempt(() => scanContainer({ folder: directory, name }, task))
    )
      names.add(name);
  }
  return [...names].sort(naturalOrder);
}

/** `light` means `light.seq`, else `light_.seq`, else the numbered files of one of those names or one file of many frames. */
export async function findSequence(given: string, task: Task): Promise<Sequence> {
  const argument = given.replace(/\.ser$/i, ".seq");
  const path = task.resolve(argument.endsWith(".seq") ? argument : `${argument}.seq`);
  const folder = dirname(path);
  const name = basename(path).slice(0, -".seq".length);
  const names = /(_|\.seq)$/.test(argument) ? [name] : [name, `${name}_`];
  const file = names.map((name) => seqPath({ folder, name })).find(isFile);
  const warn = (text: string): void => task.log(text);
  if (file) {
    const listed = readSeqFile(file, warn);
    await yieldIfBusy(task.signal);
    return withoutCulled(listed, file, warn);
  }
  for (const name of names) {
    const numbered = isFile(join(folder, `${name}.ser`)) ? undefined : scanSequence(folder, name, task);
    await yieldIfBusy(task.signal);
    const sequence = numbered
      ? withoutCulled(numbered, undefined, warn)
      : attempt(() => scanContainer({ folder, name }, task));
    if (!sequence) continue;
    await yieldIfBusy(task.signal);
    stageSeqFile(sequence, task);
    return sequence;
  }
  // A damaged file of that name tells its own cause.
  scanContainer({ folder, name }, task);
  const extension = task.settings.get("core.extension");
  const sequences = attempt(() => listSequences(task, folder)) ?? [];
  const missing = `${folder} has no ${name}.seq and no files like ${names.at(-1)}00001${extension}`;
  const instead = foundInstead({ folder, name, extension, sequences });
  throw new UserError(`No sequence '${argument}' found: ${missing}. ${instead}`, { kind: "not_found" });
}
