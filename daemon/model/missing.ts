// Steps that keep a missing pixel missing.
import type { Step } from "../base/core-types.js";
import { RECIPE_EXTENSION, withStep, type Frame } from "./frame.js";

/** Floats and integers with `BLANK` may have holes. Other integers are 0 where they are black, as around a planet. */
export function mayHaveHoles({ bits, header, name }: Frame): boolean {
  // A file that Starpipe writes has no BLANK, so the card must not count in the recipe that stands for one.
  return bits === 32 || (header.text("BLANK") !== undefined && !name.endsWith(RECIPE_EXTENSION));
}

/** The frame with its missing pixels as NaN, which a subtraction passes on. */
export function marked(frame: Frame): Frame {
  return withStep(frame, { kind: "markMissing" });
}

/** Undoes `marked`. */
export function unmarked(frame: Frame): Frame {
  return withStep(frame, { kind: "unmarkMissing" });
}

/** Adds a step that mixes the neighbours of a raw frame, whose colours repeat every `period` pixels. */
export function aroundHoles(frame: Frame, period: number, step: Step, changes: Partial<Frame>): Frame {
  if (!mayHaveHoles(frame)) return withStep(frame, step, changes);
  const mixed = withStep(withStep(frame, { kind: "patchMissing", period }), step, changes);
  return withStep(mixed, { kind: "copyMissing", others: [frame.recipe] });
}

/** Adds a step that averages a few pixels. Where one of them is missing, so is the result. */
export function passingOnHoles(frame: Frame, step: Step, changes: Partial<Frame> = {}): Frame {
  return mayHaveHoles(frame) ? unmarked(withStep(marked(frame), step, changes)) : withStep(frame, step, changes);
}
