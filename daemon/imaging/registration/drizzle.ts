// Drizzling (Fruchter and Hook, 2002): each pixel of a frame falls on the result's grid as a drop.
import type { Drops, Recipe } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { isMosaic, mosaicOf, withoutPattern } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { requireFit } from "../calibration/masters.js";
import { measure } from "../statistics/measure.js";
import type { Geometry } from "./alignment.js";

export interface DrizzleOptions {
  /** The shape of a drop. The default is a square. */
  kernel?: Drops["shape"];
  /** The width of a drop, in the frame's pixels. The default is 1. */
  pixelFraction?: number;
  /** A weight for each pixel of the sensor, from `flatAsWeights`. */
  flat?: Recipe;
}

/** A master flat that fits `frames`, as weights from 0 to 1. */
export async function flatAsWeights(flat: Frame, frames: Frame[], task: Task): Promise<Recipe> {
  for (const frame of frames) requireFit({ flat }, frame);
  const { max } = present((await measure("moments", flat, task))[0]);
  if (!(max > 0)) throw new UserError(`The flat ${flat.name} has no light`);
  return withStep(flat, { kind: "rescale", low: 0, high: max }).recipe;
}

/** The drizzled frame, and the weight of each of its samples. A raw colour frame becomes RGB. */
export function drizzled(
  frame: Frame,
  { matrix, distortions, width, height }: Geometry,
  scale: number,
  { kernel = "square", pixelFraction = 1, flat }: DrizzleOptions,
  workspace: Workspace,
): { frame: Frame; coverage: Frame } {
  const mosaic = isMosaic(frame) ? mosaicOf(frame, workspace.settings) : undefined;
  const drops = { shape: kernel, fraction: pixelFraction, tails: true };
  // As in Siril, values grow with the square of the scale. Only floats have room for that.
  const gain = scale ** 2;
  const bits = scale > 1 ? 32 : frame.bits;
  const step = { kind: "drizzle", matrix, bends: distortions, width, height, drops, mosaic, flat, gain } as const;
  const size = { width, height, channels: mosaic ? 3 : 1 };
  const header = withoutPattern(frame.header).withHistory(`Drizzle: ${kernel} kernel, pixel fraction ${pixelFraction}`);
  return {
    frame: withStep(frame, { ...step, weights: false }, { ...size, header, bits }),
    coverage: withStep(frame, { ...step, weights: true }, { ...size, header: new Header([]), bits: 8 }),
  };
}
