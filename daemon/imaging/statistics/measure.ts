// Statistics of a frame. A frame never changes, so each is measured once: `bg` after `stat` costs nothing.
import type { Deviations, Mosaic } from "../../base/core-types.js";
import type { Frame } from "../../model/frame.js";
import type { JobOutput } from "../../runtime/core.js";
import type { Task } from "../../runtime/task.js";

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
  task: Task,
  mosaic?: Mosaic,
): Promise<JobOutput<Name>> {
  return once(frame, `${name} ${mosaic?.join()}`, () => task.run(name, { recipe: frame.recipe, mosaic }));
}

export function measureDeviations(frame: Frame, task: Task, mosaic?: Mosaic): Promise<Deviations[]> {
  return once(frame, `deviations ${mosaic?.join()}`, async () => {
    const medians = await measure("medians", frame, task, mosaic);
    return task.run("deviations", { subject: { recipe: frame.recipe, mosaic }, medians });
  });
}
