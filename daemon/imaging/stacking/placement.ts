// Brings the frames of a stack onto one grid, by the transforms that come with them.
import type { Bend } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import { framed, into } from "../../model/framing.js";
import { IDENTITY, isShift, multiply, scaling, type Matrix } from "../../model/matrix.js";
import type { Registration } from "../../model/sequence.js";
import type { Logger } from "../../runtime/task.js";
import {
  alignedHeader,
  DEFAULT_RESAMPLING,
  hasMatrix,
  isPlainShift,
  matrixToAligned,
  resampled,
  type MatchedFrame,
  type Resampling,
} from "../registration/alignment.js";

/** A frame to stack. The results of `registerFrames` and of `alignFrames` are such. */
export interface StackInput {
  frame: Frame;
  /** Its matrix is applied on the way. Either all frames have one, or none. */
  registration?: Registration;
  /** They are taken out of the frame before its matrix applies. */
  distortions?: Bend[];
  /** For a drizzled frame, the weight of each of its samples. */
  coverage?: Frame;
}

export interface PlacementOptions {
  /** Makes the result large enough for every frame. By default it shows the reference's area. */
  maximize?: boolean;
  /** Doubles the result's width and height. */
  upscale?: boolean;
  /** Whether the frames differ in size, as the panels of a mosaic do. By default the frames themselves tell. */
  sizesDiffer?: boolean;
  /** What messages call the frames. */
  name?: string;
}

/** The frames on the result's grid, and their weights if they are drizzled. */
export interface PlacedFrames {
  frames: Frame[];
  coverage: Frame[];
  /** If the frames were moved: from the stored pixels of each to the result's. */
  matrices?: Matrix[];
}

/** `reference` is the index of the frame whose grid the result has. Frames without transforms stay as they are. */
export function placeFrames(
  inputs: StackInput[],
  reference: number,
  options: PlacementOptions,
  logger: Logger,
): PlacedFrames {
  if (inputs.some(({ registration }) => hasMatrix(registration))) return moveFrames(inputs, reference, options, logger);
  for (const option of ["maximize", "upscale"] as const) {
    if (options[option])
      logger.log(`Warning: -${option} does not apply, as ${options.name ?? "the stack"} has no registration data`);
  }
  return { frames: inputs.map(({ frame }) => frame), coverage: inputs.flatMap(({ coverage }) => coverage ?? []) };
}

function moveFrames(inputs: StackInput[], reference: number, options: PlacementOptions, logger: Logger): PlacedFrames {
  const { maximize = false, upscale = false, sizesDiffer = haveSeveralSizes(inputs) } = options;
  const anchor = asMatched(present(inputs[reference]));
  const placed = inputs.map((input) => {
    const matched = asMatched(input);
    return { ...matched, coverage: input.coverage, matrix: matrixToAligned(anchor, matched) };
  });
  // Aligning with the framing `max` leaves panels of their own sizes, and a shift for each.
  const arePanels = sizesDiffer && placed.every(({ matrix }) => isShift(matrix));
  if (arePanels && !maximize) logger.log("The frames differ in size, so the stack covers them all");

  const box = framed(maximize || arePanels ? "max" : "current", placed, anchor.frame);
  const scale = upscale ? 2 : 1;
  const ontoResult = multiply(scaling(scale, scale), into(box, IDENTITY));
  // As in Siril, a plain shift is rounded to whole pixels of the result.
  const byWholePixels: Resampling = { interpolation: upscale ? "nearest" : "none", clamp: false };
  const result: PlacedFrames = { frames: [], coverage: [] };
  for (const each of placed) {
    const resampling = isPlainShift(each) ? byWholePixels : DEFAULT_RESAMPLING;
    const geometry = {
      matrix: multiply(ontoResult, each.matrix),
      distortions: each.distortions,
      width: scale * box.width,
      height: scale * box.height,
    };
    const header = alignedHeader(each.frame.header, geometry, ontoResult);
    result.frames.push({ ...resampled(each.frame, geometry, resampling), header });
    if (each.coverage) result.coverage.push(resampled(each.coverage, geometry, resampling));
  }
  return { ...result, matrices: placed.map(({ matrix }) => multiply(ontoResult, matrix)) };
}

function asMatched({ frame, registration, distortions = [] }: StackInput): MatchedFrame {
  if (!hasMatrix(registration)) throw new UserError(`${frame.name} is not registered, and other frames are`);
  return { frame, registration, distortions };
}

function haveSeveralSizes(inputs: StackInput[]): boolean {
  const first = present(inputs[0]).frame;
  return inputs.some(({ frame }) => frame.width !== first.width || frame.height !== first.height);
}
