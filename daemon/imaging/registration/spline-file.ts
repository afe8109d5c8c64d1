// The splines of `register -transf=spline`, in a file beside the .seq file, whose format has no place for them.
import { join } from "node:path";
import * as z from "zod";
import type { Lattice } from "../../base/core-types.js";
import { readText } from "../../base/text/read.js";
import { parseVersioned } from "../../base/text/versioned.js";
import type { Member, Sequence } from "../../model/sequence.js";
import { isFile } from "../../runtime/files/names.js";
import type { Logger, Task } from "../../runtime/task.js";

const FORMAT = { format: "starpipe-splines", version: 1 };

/** Siril rewrites matrices with six digits, so entries that differ by less than this share are the same. */
const MATRIX_TOLERANCE = 1e-5;

const lattice = z.object({ spacing: z.number(), columns: z.int(), shifts: z.array(z.tuple([z.number(), z.number()])) });
/** By the frame's number. A spline goes with the matrix that it was fitted after. */
const schema = z.object({ frames: z.record(z.string(), z.object({ matrix: z.array(z.number()), lattice })) });

function splinePath({ folder, name }: Sequence): string {
  return join(folder, `${name}.splines`);
}

/** Stages the splines of a new registration; without any, an older file goes. */
export function stageSplines(sequence: Sequence, channel: number, splines: Map<Member, Lattice>, task: Task): void {
  if (splines.size === 0) return task.outputs.supersede(splinePath(sequence));
  const entries = [...splines].map(
    ([{ number, registration }, lattice]) => [number, { matrix: registration[channel]?.matrix, lattice }] as const,
  );
  task.outputs.protect(splinePath(sequence));
  task.outputs.writeText(
    splinePath(sequence),
    `${JSON.stringify({ ...FORMAT, frames: Object.fromEntries(entries) })}\n`,
  );
}

/** The stored spline of each member that has one. A file that belongs to other matrices gives none, and a warning. */
export function readSplines(sequence: Sequence, channel: number, logger: Logger): Map<Member, Lattice> {
  const path = splinePath(sequence);
  if (!isFile(path)) return new Map();
  const { frames } = parseVersioned(readText(path), path, "spline file", FORMAT, schema);
  const stored = sequence.members.flatMap((member) => {
    const entry = frames[member.number];
    return entry ? [{ member, ...entry }] : [];
  });
  const isCurrent = ({ member, matrix }: (typeof stored)[number]): boolean =>
    member.registration[channel]?.matrix?.every(
      (now, index) => Math.abs(now - (matrix[index] ?? NaN)) <= MATRIX_TOLERANCE * Math.abs(now),
    ) ?? true;
  if (stored.every(isCurrent)) return new Map(stored.map(({ member, lattice }) => [member, lattice]));
  logger.log(`Warning: ${path} belongs to an earlier registration, and is not applied`);
  return new Map();
}
