import type { Description, Handle, Recipe, Step } from "../base/core-types.js";
import { UserError } from "../base/errors.js";
import type { Header } from "./headers/header.js";

export type Bits = Description["bits"];

/** An image as the daemon knows it: how the core can get its pixels, and everything else about it. */
export interface Frame {
  recipe: Recipe;
  width: number;
  height: number;
  channels: number;
  /** The depth that it is stored in. */
  bits: Bits;
  header: Header;
  /** The file that it comes from, for messages. */
  name: string;
}

/** The frame with one more step in its recipe. `changes` says what else the step alters, such as its size. */
export function withStep(frame: Frame, step: Step, changes: Partial<Frame> = {}): Frame {
  return { ...frame, ...changes, recipe: { source: frame.recipe.source, steps: [...frame.recipe.steps, step] } };
}

/** Adds a step, and says so in the header. */
export function changed(frame: Frame, step: Step, history: string): Frame {
  return withStep(frame, step, { header: frame.header.withHistory(history) });
}

/** The recipe of an image that a job has left in the core's memory. It is good until the handle is disposed of. */
export function inMemory({ id }: Pick<Handle<"image">, "id">): Recipe {
  return { source: { kind: "memory", id }, steps: [] };
}

/** The frame with the result of its steps rounded to its depth. */
export function quantised(frame: Frame): Frame {
  const last = frame.recipe.steps.at(-1);
  const exact = frame.bits === 32 || !last || (last.kind === "quantise" && last.bits <= frame.bits);
  return exact ? frame : withStep(frame, { kind: "quantise", bits: frame.bits });
}

/** Whether its values are whole counts: as a file of integers has them, or a recipe that stands in for one. */
export function hasWholeCounts({ bits, recipe }: Frame): boolean {
  const last = recipe.steps.at(-1);
  return bits < 32 && (!last || last.kind === "quantise");
}

/** Whether two frames have the same width, height and channels. */
export function sameSize(a: Frame, b: Frame): boolean {
  return a.width === b.width && a.height === b.height && a.channels === b.channels;
}

/** The size as log lines give it. */
export function describeSize({ width, height, channels }: Frame): string {
  return `${channels} layer(s), ${width}x${height} pixels`;
}

/** Throws unless every frame has the size of `model`. */
export function requireSameSize(frames: Frame[], model: Frame): void {
  const odd = frames.find((frame) => !sameSize(frame, model));
  if (odd) throw new UserError(`${odd.name} has ${describeSize(odd)}, but ${model.name} has ${describeSize(model)}`);
}

/** The frame's name without its extension, which is the same for a file, a compressed file and a recipe. */
export function stem({ name }: Frame): string {
  return name.replace(/\.\w+(\.fz)?$/, "");
}

/** The value of a full pixel in the units that logs use. */
export function fullScale(frame: Frame): number {
  return frame.bits === 8 ? 255 : 65535;
}

/** What levels and fluxes are shown in: ADU for integers, and 1 as full scale for floats. */
export function unitOf(frame: Frame): number {
  return frame.bits === 32 ? 1 : fullScale(frame);
}

/** A column and stored row as users count: from the top left corner, with the last stored row on top. */
export function userPlace([x, y]: [number, number], { height }: Frame): [number, number] {
  return [x + 0.5, height - 0.5 - y];
}

/** The extension of the files that stand for frames in lean mode. */
export const RECIPE_EXTENSION = ".recipe";
