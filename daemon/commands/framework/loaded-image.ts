// Making a frame the loaded image.
import type { FittedStar } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { findStars } from "../../imaging/stars/search.js";
import { type Frame } from "../../model/frame.js";
import { Context } from "../../runtime/context.js";
import { formatBytes } from "../../runtime/files/disk-space.js";
import { availableMemory } from "../../runtime/memory.js";

/** Every reader of the loaded image repeats the steps that wait, so they must stay few. */
const MAX_DEFERRED_STEPS = 6;

/** An image may exceed the budget. One that the machine cannot hold would have the system kill the daemon. */
export function requireMemory({
  name,
  width,
  height,
  channels,
}: Pick<Frame, "name" | "width" | "height" | "channels">): void {
  const needed = Float32Array.BYTES_PER_ELEMENT * width * height * channels;
  const available = availableMemory();
  if (needed > available)
    throw new UserError(
      `Not enough memory for ${name} at ${width}x${height} pixels: ${formatBytes(needed)} are needed and ${formatBytes(available)} are available`,
      { kind: "out_of_memory" },
    );
}

/** Computes a frame into the core's memory, as the loaded image. On failure the old one stays. */
export async function loadImage(frame: Frame, context: Context): Promise<void> {
  requireMemory(frame);
  await context.session.takeImage(frame, await context.run("load", { recipe: frame.recipe }));
}

/** For the loaded image with more steps that are cheap and cannot fail. They wait until something reads it. */
export function deferImage(frame: Frame, context: Context): Promise<void> {
  return frame.recipe.steps.length <= MAX_DEFERRED_STEPS ? context.session.setImage(frame) : loadImage(frame, context);
}

/** The stars that `findstar` last found in the loaded image, or else those of a new search. */
export async function starsOfImage(context: Context): Promise<FittedStar[]> {
  return context.session.findings.stars ?? findStars(context.image, context);
}
