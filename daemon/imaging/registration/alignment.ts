// Stored registration data as steps of a recipe.
import type { Bend, Interpolation, Lattice, SipBend } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import type { MemberFrame } from "../../io/sequences/members.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { apply, flipRows, invert, isShift, multiply, rowReversal, type Matrix } from "../../model/matrix.js";
import { movedHeader } from "../../model/placement.js";
import type { Member, Sequence } from "../../model/sequence.js";
import { readWcs, transformWcs, withWcs } from "../../model/sky/wcs.js";
import type { Task } from "../../runtime/task.js";
import { recentred } from "../astrometry/centre.js";
import { isMirrored } from "../astrometry/field.js";
import { distortionsOf } from "./distortion.js";
import { readSplines } from "./spline-file.js";

export interface Resampling {
  /** `none` moves frames by whole pixels. */
  interpolation: Interpolation | "none";
  clamp: boolean;
  /** Whether the edge is repeated for a whole pixel outside the frame. */
  overhang?: boolean;
}

/** Where a frame goes: `bends` are taken out of it, and `matrix` leads into a result of this size. */
export interface Geometry {
  matrix: Matrix;
  bends: Bend[];
  width: number;
  height: number;
}

export type BentFrame = MemberFrame & Pick<Geometry, "bends">;

export function withBends(opened: MemberFrame[], distortions: SipBend[], splines: Map<Member, Lattice>): BentFrame[] {
  return opened.map((each, index) => {
    const [lattice, sip] = [splines.get(each.member), distortions[index]];
    const bends: Bend[] = [];
    if (lattice) bends.push({ kind: "lattice", ...lattice });
    if (sip) bends.push({ kind: "sip", ...sip });
    return { ...each, bends };
  });
}

/** Adds the distortions and splines that `register` stored. */
export async function withStoredBends(
  sequence: Sequence,
  opened: MemberFrame[],
  channel: number,
  task: Task,
): Promise<BentFrame[]> {
  const distortions = await distortionsOf(
    sequence,
    opened.map(({ frame }) => frame),
    task,
  );
  return withBends(opened, distortions, readSplines(sequence, channel, task));
}

/** As in Siril, a frame reaches from its first pixel's centre to one pixel beyond its last. Magnified, it would gain a blank rim. */
const EDGE = -1 / 64;

export const DEFAULT_RESAMPLING: Resampling = { interpolation: "lanczos4", clamp: true };

/** From a member's stored pixels to the reference's, whichever frame the matrices were measured against. */
export function matrixTo(reference: MemberFrame, { member, frame }: MemberFrame, channel: number): Matrix {
  const [own, base] = [member, reference.member].map((member) => present(member.registration[channel]?.matrix));
  return flipRows(multiply(invert(present(base)), present(own)), frame.height, reference.frame.height);
}

/**
 * From a member's stored pixels to those of the aligned frames. These are the reference's, except that registration by
 * plate solutions turns a mirror image of the sky upside down, which shows in the reference's own matrix.
 */
export function matrixToAligned(reference: MemberFrame, opened: MemberFrame, channel: number): Matrix {
  const matrix = matrixTo(reference, opened, channel);
  const [a, b, , c, d] = present(reference.member.registration[channel]?.matrix);
  const wcs = a * d < b * c ? readWcs(reference.frame.header) : undefined;
  return wcs && isMirrored(wcs) ? multiply(rowReversal(reference.frame.height), matrix) : matrix;
}

export function aligned(
  frame: Frame,
  { matrix, bends, width, height }: Geometry,
  { interpolation, clamp, overhang }: Resampling,
): Frame {
  const [centreX, centreY] = [(frame.width - 1) / 2, (frame.height - 1) / 2];
  const [toX, toY] = apply(matrix, centreX, centreY);
  const [x, y] = [Math.round(centreX - toX), Math.round(centreY - toY)];
  const whole = bends.length === 0 && isShift(matrix) && Math.hypot(centreX - toX - x, centreY - toY - y) < 1e-6;
  if (interpolation !== "none" && !whole) {
    const magnifies = Math.hypot(matrix[0], matrix[3]) > 1.05;
    const step = {
      kind: "warp",
      matrix,
      width,
      height,
      interpolation,
      clamp,
      edge: magnifies ? undefined : EDGE,
      overhang: overhang || undefined,
    } as const;
    return withStep(frame, bends.length > 0 ? { ...step, bends } : step, { width, height });
  }
  const inPlace = x === 0 && y === 0 && width === frame.width && height === frame.height;
  return inPlace ? frame : withStep(frame, { kind: "crop", x, y, width, height }, { width, height });
}

/** `ontoResult` is the part of the geometry that all frames share. A frame's plate solution follows all of it. */
export function alignedHeader(header: Header, geometry: Geometry, ontoResult: Matrix): Header {
  const { matrix, bends } = geometry;
  const [moved, wcs] = [movedHeader(header, ontoResult), readWcs(header)];
  if (
    !wcs ||
    (bends.length === 0 && matrix.every((entry, index) => Math.abs(entry - present(ontoResult[index])) < 1e-9))
  )
    return recentred(moved, geometry);
  const sip = bends.some(({ kind }) => kind === "sip") ? undefined : wcs.sip;
  return recentred(withWcs(moved, transformWcs({ ...wcs, sip }, matrix)), geometry);
}
