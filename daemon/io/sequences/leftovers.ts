// The frames that an earlier run of a command made, and this run does not.
import { readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt } from "../../base/errors.js";
import { seqPath, weightFolder, type Sequence } from "../../model/sequence.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task } from "../../runtime/task.js";
import { readSeqFile } from "./seq-file.js";

/** What follows a sequence's name in that of a frame, in any of its forms. */
const NUMBER_AND_EXTENSION = /^(\d{1,15})\.(?:(?:fits?|fts)(?:\.fz)?|recipe)$/;

interface FrameFile {
  path: string;
  number: number;
}

function frameFiles({ folder, name, digits }: Pick<Sequence, "folder" | "name" | "digits">): FrameFile[] {
  return (attempt(() => readdirSync(folder)) ?? []).flatMap((file) => {
    const written = file.startsWith(name) ? NUMBER_AND_EXTENSION.exec(file.slice(name.length))?.[1] : undefined;
    const number = Number(written);
    return written === String(number).padStart(digits, "0") ? [{ path: join(folder, file), number }] : [];
  });
}

/** Has those of `files` deleted that processing made, unless the command writes or reads them. */
function drop(files: FrameFile[], inputs: string[], { outputs }: Task): void {
  const others = files.filter(({ path }) => !outputs.has(path));
  if (others.length === 0) return;
  const real = (path: string): string => join(realpathSync.native(dirname(path)), basename(path));
  const needed = new Set(inputs.flatMap((input) => [real(input), realpathSync.native(input)]));
  for (const { path } of others) if (!needed.has(real(path))) outputs.supersede(path);
}

/** For a sequence that is written whole, with its drizzle weights. Its new frames must be staged. */
export function dropLeftovers(sequence: Sequence, task: Task, inputs: string[] = []): void {
  const earlier = attempt(() => readSeqFile(seqPath(sequence), () => undefined).members) ?? [];
  const known = new Set([...earlier, ...sequence.members].map(({ number }) => number));
  // A number of another width may be part of another name, as in `r_light2024.fit`.
  const isFrame = ({ number }: FrameFile): boolean =>
    known.has(number) || (sequence.digits > 1 && String(number).length <= sequence.digits);
  const frames = sequence.container ? [] : frameFiles(sequence);
  const weights = frameFiles({ ...sequence, folder: weightFolder(sequence) });
  drop([...frames, ...weights].filter(isFrame), inputs, task);
}

/**
 * For a conversion, whose frames from the number `first` on must be staged. With `-start`, several conversions share a
 * sequence; a later frame is left over only if it came from the same folder as a new frame, or as one that is replaced.
 */
export function dropConvertedLeftovers(
  place: Pick<Sequence, "folder" | "name" | "digits">,
  first: number,
  inputs: string[],
  task: Task,
): void {
  const { outputs } = task;
  const originalOf = ({ path }: FrameFile): string | undefined => outputs.provenance.originalOf(path);
  const files = frameFiles(place).filter(({ number }) => number >= first);
  const end = first + inputs.length;
  const replaced = files.filter(({ number }) => number < end);
  const originals = [...inputs, ...replaced.flatMap((file) => originalOf(file) ?? [])];
  const folders = new Set(originals.map((path) => dirname(path)));

  const leftovers: FrameFile[] = [];
  let previous = end - 1;
  for (const file of files.filter(({ number }) => number >= end).sort((a, b) => a.number - b.number)) {
    const original = originalOf(file);
    // The list tells only of the last conversion. The frames of another are known by their unbroken numbers.
    const continues = replaced.length > 0 && file.number <= previous + 1;
    if (original === undefined ? !continues : !folders.has(dirname(original))) continue;
    leftovers.push(file);
    previous = file.number;
  }
  drop([...replaced, ...leftovers], inputs, task);

  // If every original is gone, these are not rejected frames but the only copies of another night.
  const earlier = [...replaced, ...leftovers].flatMap((file) => originalOf(file) ?? []);
  if (earlier.length === 0 || earlier.some(isFile)) return;
  for (const { path } of leftovers)
    if (isFile(path) && outputs.provenance.originOf(path) === "product") outputs.setAside(path);
}
