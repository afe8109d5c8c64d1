// Opening the frames of a sequence.

import { present, UserError } from "../../base/errors.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { memberPath, type Member, type Sequence } from "../../model/sequence.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task } from "../../runtime/task.js";
import { PLAIN_FITS_EXTENSIONS } from "../formats/table.js";
import { openFrames } from "../images/open.js";
import { onOneScale } from "../images/scale.js";
import { openContained } from "./container.js";

export interface MemberFrame {
  member: Member;
  frame: Frame;
}

export async function openMembers(
  sequence: Sequence,
  members: Member[],
  task: Task,
): Promise<(MemberFrame & { path: string })[]> {
  if (members.length === 0) throw new UserError(`No image of the sequence ${sequence.name} is selected`);
  if (sequence.container) return openContained(sequence, members, task);
  const { settings, shortcuts } = task;
  const plain = [settings.get("core.extension"), RECIPE_EXTENSION, ...PLAIN_FITS_EXTENSIONS];
  const packed = plain.filter((extension) => extension !== RECIPE_EXTENSION).map((extension) => `${extension}.fz`);
  const extensions = sequence.compressed ? [...packed, ...plain] : [...plain, ...packed];
  const paths = members.map((member) => {
    const extension = extensions.find((extension) => isFile(memberPath(sequence, member, extension)));
    const path = memberPath(sequence, member, extension ?? present(extensions[0]));
    if (!extension) throw new UserError(`${path} is missing from the sequence ${sequence.name}`);
    return path;
  });
  const frames = await onOneScale(await openFrames(paths, task), task);
  return members.map((member, index) => {
    const frame = present(frames[index]);
    // A stored recipe must not come to depend on more files than the one that it was asked to read.
    const path = present(paths[index]);
    const asItIs = settings.get("starpipe.lean") || path.endsWith(RECIPE_EXTENSION);
    return { member, path, frame: asItIs ? frame : shortcuts.take(frame) };
  });
}

export function openIncluded(sequence: Sequence, task: Task): ReturnType<typeof openMembers> {
  const included = sequence.members.filter((member) => member.included);
  return openMembers(sequence, included, task);
}

/** The sequence's reference if it is among `opened`, else the first. */
export function referenceOf<T extends MemberFrame>(sequence: Sequence, opened: T[]): T {
  return opened.find(({ member }) => member.number === sequence.reference?.number) ?? present(opened[0]);
}
