// Statistics of a frame. A frame never changes, so each is measured once: `bg` after `stat` costs nothing.
import type { Deviations, JobOutput, Mosaic } from "../core/index.js";
import type { Context } from "../session/context.js";
import type { Frame } from "./frame.js";

const known = new WeakMap<Frame, Map<string, unknown>>();

async function once<T>(frame: Frame, key: string, compute: () => Promise<T>): Promise<T> {
  const figures = known.get(frame) ?? new Map<string, unknown>();
  known.set(frame, figures);
  if (!figures.has(key)) figures.set(key, await compute());
  return figures.get(key) as T;
}

/** One entry for each channel or, with a mosaic, for each filter colour. */
export function measure<Name extends "moments" | "medians" | "noise">(
  name: Name,
  frame: Frame,
  context: Context,
  mosaic?: Mosaic,
): Promise<JobOutput<Name>> {
  return once(frame, `${name} ${mosaic?.join()}`, () => context.run(name, { recipe: frame.recipe, mosaic }));
}

export function measureDeviations(frame: Frame, context: Context, mosaic?: Mosaic): Promise<Deviations[]> {
  return once(frame, `deviations ${mosaic?.join()}`, async () => {
    const medians = await measure("medians", frame, context, mosaic);
    return context.run("deviations", { subject: { recipe: frame.recipe, mosaic }, medians });
  });
}
