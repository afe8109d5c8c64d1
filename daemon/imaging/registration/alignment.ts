// The geometry of one registered frame: its matrix onto the reference, and the steps and header that move it there.
import type { Bend, Interpolation } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { apply, flipRows, invert, isShift, multiply, rowReversal, type Matrix } from "../../model/matrix.js";
import { movedHeader } from "../../model/placement.js";
import type { Registration } from "../../model/sequence.js";
import { readWcs, transformWcs, withWcs } from "../../model/sky/wcs.js";
import { recentred } from "../astrometry/centre.js";
import { isMirrored } from "../astrometry/field.js";

/**
 * The `edge` of a warp, in pixels. As in Siril, a frame reaches from its first pixel's centre to one pixel beyond its
 * last. A magnified frame would gain a blank rim from this rule, so it keeps the core's default.
 */
const SIRIL_EDGE_PIXELS = -1 / 64;
/** A larger scale is deliberate. The frames of one night differ by far less. */
const MIN_MAGNIFICATION = 1.05;
/** A shift this close to whole pixels differs from them only by rounding, and needs no interpolation. */
const WHOLE_SHIFT_TOLERANCE_PIXELS = 1e-6;
/** Matrices whose entries differ by less than this are the same but for rounding. */
const MATRIX_TOLERANCE = 1e-9;

/** A frame, and where registration found it to lie. */
export interface MatchedFrame {
  frame: Frame;
  registration: Registration & { matrix: Matrix };
  /** They are taken out of the frame before its matrix applies. */
  distortions: Bend[];
}

/** How a frame's pixels are computed on another grid. */
export interface Resampling {
  /** `none` moves frames by whole pixels. */
  interpolation: Interpolation | "none";
  /** Whether cubic and Lanczos interpolation are clamped against ringing. */
  clamp: boolean;
  /** How much deeper than usual a dip must be to be clamped, with 1 as full scale. */
  clampMargin?: number;
  /** Whether the edge is repeated for a whole pixel outside the frame. */
  overhang?: boolean;
}

export const DEFAULT_RESAMPLING: Resampling = { interpolation: "lanczos4", clamp: true };

/** Where a frame goes: its distortions are taken out, and `matrix` leads into a result of this size. */
export interface Geometry {
  matrix: Matrix;
  distortions: Bend[];
  width: number;
  height: number;
}

/** Whether registration found a transform. */
export function hasMatrix(registration: Registration | undefined): registration is MatchedFrame["registration"] {
  return registration?.matrix !== undefined;
}

/** Whether a frame only has to be moved, and not turned, scaled or undistorted. */
export function isPlainShift({ matrix, distortions }: Pick<Geometry, "matrix" | "distortions">): boolean {
  return isShift(matrix) && distortions.length === 0;
}

/** From a frame's stored pixels to the reference's, whichever frame their matrices were measured against. */
export function matrixToReference(reference: MatchedFrame, { frame, registration }: MatchedFrame): Matrix {
  const matrix = multiply(invert(reference.registration.matrix), registration.matrix);
  return flipRows(matrix, frame.height, reference.frame.height);
}

/**
 * From a frame's stored pixels to those of the aligned frames. These are the reference's, except that registration by
 * plate solutions turns a mirror image of the sky upside down, which shows in the reference's own matrix.
 */
export function matrixToAligned(reference: MatchedFrame, matched: MatchedFrame): Matrix {
  const matrix = matrixToReference(reference, matched);
  const [a, b, , c, d] = reference.registration.matrix;
  const referenceIsFlipped = a * d < b * c;
  const wcs = referenceIsFlipped ? readWcs(reference.frame.header) : undefined;
  return wcs && isMirrored(wcs) ? multiply(rowReversal(reference.frame.height), matrix) : matrix;
}

/** The frame's pixels, moved as `geometry` says. A shift by whole pixels is a crop, which changes no value. */
export function resampled(frame: Frame, geometry: Geometry, resampling: Resampling): Frame {
  const { matrix, distortions, width, height } = geometry;
  const { interpolation, clamp, clampMargin, overhang } = resampling;
  const centreX = (frame.width - 1) / 2;
  const centreY = (frame.height - 1) / 2;
  const [movedX, movedY] = apply(matrix, centreX, centreY);
  const x = Math.round(centreX - movedX);
  const y = Math.round(centreY - movedY);
  const fractionalShift = Math.hypot(centreX - movedX - x, centreY - movedY - y);
  const isWholeShift = isPlainShift(geometry) && fractionalShift < WHOLE_SHIFT_TOLERANCE_PIXELS;

  if (interpolation === "none" || isWholeShift) {
    const staysInPlace = x === 0 && y === 0 && width === frame.width && height === frame.height;
    return staysInPlace ? frame : withStep(frame, { kind: "crop", x, y, width, height }, { width, height });
  }
  const magnifies = Math.hypot(matrix[0], matrix[3]) > MIN_MAGNIFICATION;
  const warp = {
    kind: "warp",
    matrix,
    width,
    height,
    interpolation,
    clamp,
    clampMargin,
    edge: magnifies ? undefined : SIRIL_EDGE_PIXELS,
    overhang: overhang || undefined,
  } as const;
  return withStep(frame, distortions.length > 0 ? { ...warp, bends: distortions } : warp, { width, height });
}

/**
 * The header of a frame that `geometry` has moved. Pixel sizes follow only `ontoResult`, the part of the geometry that
 * all frames share. A frame's plate solution follows all of it.
 */
export function alignedHeader(header: Header, geometry: Geometry, ontoResult: Matrix): Header {
  const { matrix, distortions } = geometry;
  const moved = movedHeader(header, ontoResult);
  const wcs = readWcs(header);
  const hasOnlySharedMove =
    distortions.length === 0 &&
    matrix.every((entry, index) => Math.abs(entry - present(ontoResult[index])) < MATRIX_TOLERANCE);
  if (!wcs || hasOnlySharedMove) return recentred(moved, geometry);
  const remainingSip = distortions.some(({ kind }) => kind === "sip") ? undefined : wcs.sip;
  return recentred(withWcs(moved, transformWcs({ ...wcs, sip: remainingSip }, matrix)), geometry);
}
