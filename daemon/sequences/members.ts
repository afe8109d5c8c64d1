// Opening the frames of a sequence.

import { present, UserError } from "../errors.js";
import { isFile } from "../files/names.js";
import { PLAIN_FITS_EXTENSIONS } from "../formats/table.js";
import type { Frame } from "../frames/frame.js";
import { openFrames } from "../frames/open.js";
import { onOneScale } from "../frames/scale.js";
import { RECIPE_EXTENSION } from "../recipes/file.js";
import type { Context } from "../session/context.js";
import { openContained } from "./container.js";
import { memberPath, type Member, type Sequence } from "./sequence.js";

export interface MemberFrame {
  member: Member;
  frame: Frame;
}

export async function openMembers(
  sequence: Sequence,
  members: Member[],
  context: Context,
): Promise<(MemberFrame & { path: string })[]> {
  if (members.length === 0) throw new UserError(`No image of the sequence ${sequence.name} is selected`);
  if (sequence.container) return openContained(sequence, members, context);
  const { settings, shortcuts } = context.session;
  const plain = [settings.get("core.extension"), RECIPE_EXTENSION, ...PLAIN_FITS_EXTENSIONS];
  const packed = plain.filter((extension) => extension !== RECIPE_EXTENSION).map((extension) => `${extension}.fz`);
  const extensions = sequence.compressed ? [...packed, ...plain] : [...plain, ...packed];
  const paths = members.map((member) => {
    const extension = extensions.find((extension) => isFile(memberPath(sequence, member, extension)));
    const path = memberPath(sequence, member, extension ?? present(extensions[0]));
    if (!extension) throw new UserError(`${path} is missing from the sequence ${sequence.name}`);
    return path;
  });
  const frames = await onOneScale(await openFrames(paths, context), context);
  return members.map((member, index) => {
    const frame = present(frames[index]);
    // A stored recipe must not come to depend on more files than the one that it was asked to read.
    const path = present(paths[index]);
    const asItIs = settings.get("starpipe.lean") || path.endsWith(RECIPE_EXTENSION);
    return { member, path, frame: asItIs ? frame : shortcuts.take(frame) };
  });
}

export function openIncluded(sequence: Sequence, context: Context): ReturnType<typeof openMembers> {
  const included = sequence.members.filter((member) => member.included);
  return openMembers(sequence, included, context);
}

/** The sequence's reference if it is among `opened`, else the first. */
export function referenceOf<T extends MemberFrame>(sequence: Sequence, opened: T[]): T {
  return opened.find(({ member }) => member.number === sequence.reference?.number) ?? present(opened[0]);
}
