// Moves registered frames onto their reference, by interpolation or by drizzling. The results are recipes: no pixel is
// computed until they are written or stacked.
import { UserError } from "../../base/errors.js";
import { yieldIfBusy, mapYielding } from "../../base/event-loop.js";
import { workingBits } from "../../io/images/save.js";
import type { Bits, Frame } from "../../model/frame.js";
import { framed, into, type Framing } from "../../model/framing.js";
import { IDENTITY, multiply, scaling, translation } from "../../model/matrix.js";
import type { Task, Workspace } from "../../runtime/task.js";
import {
  alignedHeader,
  DEFAULT_RESAMPLING,
  isPlainShift,
  matrixToAligned,
  resampled,
  type MatchedFrame,
  type Resampling,
} from "./alignment.js";
import { drizzled, type DrizzleOptions } from "./drizzle.js";

export interface AlignOptions {
  /** Which part of the reference's plane the frames show. The default is the reference's own area. */
  framing?: Framing;
  /** The factor on width and height. The default is 1. */
  scale?: number;
  /** The default is Lanczos-4. */
  interpolation?: Resampling["interpolation"];
  /** Whether interpolation is clamped against ringing, as it is by default. */
  clamp?: boolean;
  /** Takes the place of interpolation, for mono and raw colour frames. */
  drizzle?: DrizzleOptions;
}

/** A frame on the reference's grid. Its matrix is a shift, which is 0 unless the framing is `max`. */
export interface AlignedFrame extends MatchedFrame {
  /** For a drizzled frame, the weight of each of its samples. */
  coverage?: Frame;
}

/** Throws for options that contradict each other, whatever the frames. */
export function requireConsistent({ interpolation, scale = 1, drizzle }: AlignOptions): void {
  if (!drizzle && interpolation === "none" && scale !== 1) throw new UserError("-interp=none cannot change the scale");
}

/** The frames, moved onto the grid of `reference`, which need not be among them. */
export async function alignFrames(
  frames: MatchedFrame[],
  reference: MatchedFrame,
  options: AlignOptions,
  task: Task,
): Promise<AlignedFrame[]> {
  requireConsistent(options);
  const {
    framing = "current",
    scale = 1,
    interpolation = DEFAULT_RESAMPLING.interpolation,
    clamp = DEFAULT_RESAMPLING.clamp,
    drizzle,
  } = options;
  const placed = await mapYielding(frames, task.signal, (each) => ({
    ...each,
    matrix: matrixToAligned(reference, each),
  }));
  if (interpolation === "none" && !drizzle && !placed.every(isPlainShift))
    throw new UserError("-interp=none needs a registration by shifts only");

  // Whole-pixel shifts and magnified frames could not fill the overhang.
  const overhang = framing === "min" && scale <= 1 && interpolation !== "none";
  await yieldIfBusy(task.signal);
  const canvas = framed(framing, placed, reference.frame, overhang);
  const ontoCanvas = multiply(scaling(scale, scale), into(canvas, IDENTITY));
  const scaled = (pixels: number): number => Math.round(scale * pixels);
  const scaledSide = (pixels: number): number => Math.max(1, scaled(pixels));

  return mapYielding(placed, task.signal, (each) => {
    // The panels of a mosaic keep their own sizes, and a shift says where each belongs.
    const box = framing === "max" ? framed("max", [each], each.frame) : canvas;
    const x = scaled(box.x - canvas.x);
    const y = scaled(box.y - canvas.y);
    const ontoResult = multiply(translation(-x, -y), ontoCanvas);
    const geometry = {
      matrix: multiply(ontoResult, each.matrix),
      distortions: each.distortions,
      width: scaledSide(box.width),
      height: scaledSide(box.height),
    };
    const { frame, coverage } = drizzle
      ? drizzled(each.frame, geometry, scale, drizzle, task)
      : { frame: resampled(each.frame, geometry, { interpolation, clamp, overhang }), coverage: undefined };

    const header = alignedHeader(frame.header, geometry, ontoResult);
    const registration = {
      ...each.registration,
      fwhm: scale * each.registration.fwhm,
      weightedFwhm: scale * each.registration.weightedFwhm,
      // Stored matrices count rows from the last stored one.
      matrix: translation(x, scaledSide(canvas.height) - y - geometry.height),
    };
    return {
      frame: { ...frame, bits: alignedBits(frame, task), header },
      registration,
      distortions: [],
      coverage,
    };
  });
}

/** Rounding an aligned frame to its input's depth would leave steps in a quiet sky, which no stack averages out. */
function alignedBits({ bits }: Frame, workspace: Workspace): Bits {
  return bits === 32 ? bits : workingBits(workspace);
}
