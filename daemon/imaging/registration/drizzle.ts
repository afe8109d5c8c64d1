// Drizzled frames, and the maps of their weights in the folder `drizztmp`.
import type { Drops, Recipe } from "../../base/core-types.js";
import { errorText, present, UserError } from "../../base/errors.js";
import { openMembers } from "../../io/sequences/members.js";
import { isMosaic, mosaicOf, withoutPattern } from "../../model/bayer.js";
import { withStep, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import { weightFolder, type Member, type Sequence } from "../../model/sequence.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { openMasters, requireFit } from "../calibration/masters.js";
import { measure } from "../statistics/measure.js";
import type { Geometry } from "./alignment.js";

export interface Drizzling {
  drops: Drops;
  scale: number;
  flat: Recipe | undefined;
}

/** A flat as weights from 0 to 1. */
export async function weightingFlat(name: string, frames: Frame[], task: Task): Promise<Recipe> {
  const masters = await openMasters({ flat: name }, present(frames[0]), task);
  for (const frame of frames) requireFit(masters, frame);
  const flat = present(masters.flat);
  const { max } = present((await measure("moments", flat, task))[0]);
  if (!(max > 0)) throw new UserError(`The flat ${flat.name} has no light`);
  return withStep(flat, { kind: "rescale", low: 0, high: max }).recipe;
}

/** A colour sensor's frame becomes three layers. */
export function drizzled(
  frame: Frame,
  { matrix, bends, width, height }: Geometry,
  { drops, scale, flat }: Drizzling,
  workspace: Workspace,
): { frame: Frame; weights: Frame } {
  const mosaic = isMosaic(frame) ? mosaicOf(frame, workspace.settings) : undefined;
  // As in Siril, values grow with the square of the scale. Only floats have room for that.
  const step = { kind: "drizzle", matrix, bends, width, height, drops, mosaic, flat, gain: scale ** 2 } as const;
  const size = { width, height, channels: mosaic ? 3 : 1 };
  const header = withoutPattern(frame.header).withHistory(
    `Drizzle: ${drops.shape} kernel, pixel fraction ${drops.fraction}`,
  );
  return {
    frame: withStep(frame, { ...step, weights: false }, { ...size, header, bits: scale > 1 ? 32 : frame.bits }),
    weights: withStep(frame, { ...step, weights: true }, { ...size, header: new Header([]), bits: 8 }),
  };
}

/** The weights are a sequence of their own, of plain files, without a .seq file. */
export function weightSequence({ folder, name, digits, channels, members }: Sequence): Sequence {
  return { folder: weightFolder({ folder }), name, digits, channels, members };
}

export async function openWeights(sequence: Sequence, members: Member[], task: Task): Promise<Frame[]> {
  const opened = await openMembers(weightSequence(sequence), members, task).catch((error: unknown) => {
    throw error instanceof UserError ? new UserError(`The drizzle weights cannot be read: ${errorText(error)}`) : error;
  });
  return opened.map(({ frame }) => frame);
}
