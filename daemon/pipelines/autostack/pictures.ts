// The finished pictures of a target: one of each stack, and one of each composition that its filters allow.
import { renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorText, present, UserError } from "../../base/errors.js";
import { flag, type Values } from "../../base/schemas.js";
import { SOFTWARE } from "../../base/version.js";
import { composedFrame, compositionsOf } from "../../imaging/finishing/composition.js";
import { finishFrame } from "../../imaging/finishing/finish.js";
import { FINISH_HELP, FINISH_OPTIONS } from "../../imaging/finishing/options.js";
import type { Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { OutFolder } from "./out-folder.js";
import type { PictureOutcome, StackOutcome } from "./outcome.js";

export const PICTURE_OPTIONS = { nopictures: flag, tiff: flag, ...FINISH_OPTIONS };

export const PICTURE_HELP = [
  "Each stack gets a JPEG as `finish` makes it, and so does each target's colour: LRGB or RGB, and SHO or HOO, as the filters allow. `-tiff` adds a TIFF of 16 bits to each, and `-nopictures` leaves them out.",
  ...FINISH_HELP,
];

export type PictureOptions = Values<typeof PICTURE_OPTIONS>;

/** Throws for an option of the pictures where there are to be none. */
export function validatePictures(options: PictureOptions): void {
  const names = Object.keys(PICTURE_OPTIONS) as (keyof PictureOptions)[];
  const given = names.find((name) => name !== "nopictures" && (options[name] ?? false) !== false);
  if (options.nopictures && given)
    throw new UserError(`-${given} does not go with -nopictures`, { kind: "bad_argument" });
}

interface PictureFile {
  extension: string;
  format: string;
  bits: 8 | 16;
  hints: Record<string, string>;
}

/** At this quality the sky's grain and the stars' colours survive. */
const JPEG: PictureFile = { extension: ".jpg", format: "JPG", bits: 8, hints: { quality: "93" } };
const TIFF: PictureFile = { extension: ".tif", format: "TIFF", bits: 16, hints: {} };

/** A picture that is yet to be made. */
interface Pending extends Omit<PictureOutcome, "target" | "file"> {
  name: string;
  linear(task: Task): Promise<Frame>;
}

/** The file is staged only once it is whole, as the run commits all that is staged even if a picture fails. */
async function stageFile(frame: Frame, stem: string, { extension, ...file }: PictureFile, task: Task): Promise<void> {
  const path = task.outputs.scratch(dirname(stem));
  const profile = { name: "sRGB", channels: frame.channels };
  const stamp = { software: SOFTWARE, time: new Date().toISOString() };
  await task.run("writePicture", { recipe: frame.recipe, path, ...file, cards: [], profile, ...stamp });
  renameSync(path, task.outputs.stage(stem + extension));
}

function pendingPictures(stacks: { outcome: StackOutcome; frame: Frame }[], out: OutFolder): Pending[] {
  const singles = stacks.map(({ outcome: { name }, frame }) => ({
    name,
    stacks: [name],
    linear: () => Promise.resolve(frame),
  }));
  const compositions = compositionsOf(stacks.map((stack) => ({ ...stack, filter: stack.outcome.filter })));
  const composed = compositions.map((composition) => ({
    name: out.freeName(`${present(composition.stacks[0]).outcome.targetName}_${composition.palette}`),
    stacks: composition.stacks.map(({ outcome }) => outcome.name),
    palette: composition.palette,
    linear: (task: Task) => composedFrame(composition, task),
  }));
  return [...composed, ...singles];
}

/** Stages a target's pictures in `out`. One that fails is a warning of its stacks, which are on the disk already. */
export async function stagePictures(
  target: string,
  stacks: { outcome: StackOutcome; frame: Frame }[],
  out: OutFolder,
  options: PictureOptions,
  task: Task,
): Promise<PictureOutcome[]> {
  const pending = options.nopictures ? [] : pendingPictures(stacks, out);
  const pictures: PictureOutcome[] = [];
  for (const [index, picture] of pending.entries()) {
    const stem = join(out.path, picture.name);
    const file = stem + JPEG.extension;
    task.log(`Finishing ${basename(file)}`);
    try {
      const { frame } = await finishFrame(await picture.linear(task), options, task);
      await stageFile(frame, stem, JPEG, task);
      pictures.push({ target, stacks: picture.stacks, palette: picture.palette, file });
      if (options.tiff) await stageFile(frame, stem, TIFF, task);
    } catch (error) {
      task.signal.throwIfAborted();
      const warning = `${picture.name} could not be finished: ${errorText(error)}`;
      task.log(`Warning: ${warning}`);
      for (const { outcome } of stacks) if (picture.stacks.includes(outcome.name)) outcome.warnings.push(warning);
    }
    task.progress((100 * (index + 1)) / pending.length);
  }
  return pictures;
}
