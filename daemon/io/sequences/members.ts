// Opening the frames of a sequence.
import { present, UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import { RECIPE_EXTENSION, type Frame } from "../../model/frame.js";
import { memberPath, type Member, type Sequence } from "../../model/sequence.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { PLAIN_FITS_EXTENSIONS } from "../formats/table.js";
import { openFrames } from "../images/open.js";
import { onOneScale } from "../images/scale.js";
import { findContainer, openContained } from "./container.js";

/** A member of a sequence, with its frame. */
export interface MemberFrame {
  member: Member;
  frame: Frame;
}

/** The extensions that a member's file may have, the likeliest first. */
function memberExtensions(sequence: Sequence, { settings }: Workspace): string[] {
  const plain = [settings.get("core.extension"), RECIPE_EXTENSION, ...PLAIN_FITS_EXTENSIONS];
  const compressed = plain.filter((extension) => extension !== RECIPE_EXTENSION).map((extension) => `${extension}.fz`);
  return sequence.compressed ? [...compressed, ...plain] : [...plain, ...compressed];
}

/** For each member, the file that holds it, unless that is missing. No file is opened. */
export async function memberFiles(
  sequence: Sequence,
  members: Member[],
  workspace: Workspace,
): Promise<(string | undefined)[]> {
  if (sequence.container) {
    const path = findContainer(sequence, sequence.container, workspace);
    return members.map(() => path);
  }
  const extensions = memberExtensions(sequence, workspace);
  return mapYielding(members, undefined, (member) => {
    const extension = extensions.find((candidate) => isFile(memberPath(sequence, member, candidate)));
    return extension && memberPath(sequence, member, extension);
  });
}

/** Each member's place in the sequence, from 1, as users count them. */
export function memberPlaces({ members }: Sequence): Map<Member, number> {
  return new Map(members.map((member, index) => [member, index + 1]));
}

/** The frames of these members, on one scale, with the files that hold them. */
export async function openMembers(
  sequence: Sequence,
  members: Member[],
  task: Task,
): Promise<(MemberFrame & { path: string })[]> {
  if (members.length === 0) throw new UserError(`No image of the sequence ${sequence.name} is selected`);
  if (sequence.container) return openContained(sequence, members, task);
  await yieldIfBusy(task.signal);
  const paths = (await memberFiles(sequence, members, task)).map((file, index) => {
    if (file) return file;
    const path = memberPath(sequence, present(members[index]), present(memberExtensions(sequence, task)[0]));
    throw new UserError(`${path} is missing from the sequence ${sequence.name}`, { kind: "not_found", path });
  });
  const frames = await onOneScale(await openFrames(paths, task), task);
  return mapYielding(members, task.signal, (member, index) => {
    const frame = present(frames[index]);
    const path = present(paths[index]);
    // A stored recipe must not come to depend on more files than the one that it was asked to read.
    const mayBeStored = task.settings.get("starpipe.lean") || path.endsWith(RECIPE_EXTENSION);
    return { member, path, frame: mayBeStored ? frame : task.shortcuts.take(frame) };
  });
}

/** Opens the members that are not excluded. */
export function openIncluded(sequence: Sequence, task: Task): ReturnType<typeof openMembers> {
  const included = sequence.members.filter((member) => member.included);
  return openMembers(sequence, included, task);
}

/** The sequence's reference if it is among `opened`, else the first. */
export function referenceOf<T extends MemberFrame>(sequence: Sequence, opened: T[]): T {
  return opened.find(({ member }) => member.number === sequence.reference?.number) ?? present(opened[0]);
}
