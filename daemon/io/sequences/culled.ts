// A .seq file outlives the frames that the user deletes.
import { existsSync, readdirSync, readlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt, present } from "../../base/errors.js";
import { memberName, type Member, type Sequence } from "../../model/sequence.js";
import { readPart } from "../../runtime/files/sample.js";

/** The first line of a .seq file that a program wrote. One from a script or an editor is an explicit list. */
const GENERATED = /^#.*(Starpipe|Siril)/;
const FIRST_LINE_BYTES = 200;

/** Whether a link's target was deleted. If its whole folder is gone, a drive may not be mounted, which stays an error. */
function isCulledLink(path: string): boolean {
  const target = existsSync(path) ? undefined : attempt(() => readlinkSync(path));
  return target !== undefined && existsSync(dirname(resolve(dirname(path), target)));
}

/** The sequence without its deleted frames, if any frame remains. `seqFile` is where it was read from, if anywhere. */
export function withoutCulled(sequence: Sequence, seqFile: string | undefined, warn: (text: string) => void): Sequence {
  if (sequence.container) return sequence;
  if (seqFile && !GENERATED.test(readPart(seqFile, 0, FIRST_LINE_BYTES).toString("latin1"))) return sequence;
  const remaining = new Set<string>();
  for (const entry of readdirSync(sequence.folder, { withFileTypes: true })) {
    const stem = /^(.*)\.(?:(?:fits?|fts)(?:\.fz)?|recipe)$/is.exec(entry.name)?.[1];
    if (stem === undefined || (entry.isSymbolicLink() && isCulledLink(join(sequence.folder, entry.name)))) continue;
    remaining.add(stem.toLowerCase());
  }
  const nameOf = (member: Member): string => basename(memberName(sequence, member));
  const remains = (member: Member): boolean => remaining.has(nameOf(member).toLowerCase());
  const members = sequence.members.filter(remains);
  if (members.length === sequence.members.length || members.length === 0) return sequence;
  const gone = sequence.members.filter((member) => !remains(member));
  warn(
    `Warning: ${gone.length} frame(s) of ${sequence.name} have been deleted and are left out, like ${nameOf(present(gone[0]))}`,
  );
  return { ...sequence, members, reference: members.find((member) => member === sequence.reference) };
}
