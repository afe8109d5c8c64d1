// Stored registration data as steps of a recipe.
import type { Interpolation } from "../core/index.js";
import { present } from "../errors.js";
import { withStep, type Frame } from "../frames/frame.js";
import { apply, flipRows, invert, isShift, multiply, type Matrix } from "./matrix.js";
import type { MemberFrame } from "./store.js";

export interface Resampling {
  /** `none` moves frames by whole pixels. */
  interpolation: Interpolation | "none";
  clamp: boolean;
}

export const DEFAULT_RESAMPLING: Resampling = { interpolation: "lanczos4", clamp: true };

/** From a member's stored pixels to the reference's, whichever frame the matrices were measured against. */
export function matrixTo(reference: MemberFrame, { member, frame }: MemberFrame, channel: number): Matrix {
  const [own, base] = [member, reference.member].map((member) => present(member.registration[channel]?.matrix));
  return flipRows(multiply(invert(present(base)), present(own)), frame.height, reference.frame.height);
}

export function aligned(
  frame: Frame,
  matrix: Matrix,
  { width, height }: Pick<Frame, "width" | "height">,
  { interpolation, clamp }: Resampling,
): Frame {
  const [centreX, centreY] = [(frame.width - 1) / 2, (frame.height - 1) / 2];
  const [toX, toY] = apply(matrix, centreX, centreY);
  const [x, y] = [Math.round(centreX - toX), Math.round(centreY - toY)];
  const whole = isShift(matrix) && Math.hypot(centreX - toX - x, centreY - toY - y) < 1e-6;
  if (interpolation !== "none" && !whole) {
    return withStep(frame, { kind: "warp", matrix, width, height, interpolation, clamp }, { width, height });
  }
  const inPlace = x === 0 && y === 0 && width === frame.width && height === frame.height;
  return inPlace ? frame : withStep(frame, { kind: "crop", x, y, width, height }, { width, height });
}
