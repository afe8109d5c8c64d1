// Chooses the reference among the lights of all groups, and finds where each lies on it.
import { basename } from "node:path";
import { present, UserError } from "../../../base/errors.js";
import { hasMatrix } from "../../../imaging/registration/alignment.js";
import { registerFrames } from "../../../imaging/registration/register.js";
import type { Task } from "../../../runtime/task.js";
import { AS_ASKED, type Choices } from "./choices.js";
import type { StackingOptions } from "./options.js";
import { leaveOut, type MatchedSubframe, type Subframe } from "./subframe.js";

export interface Matching {
  subframes: MatchedSubframe[];
  /** One of `subframes`. */
  reference: MatchedSubframe;
}

/** Leaves out the subframes that do not match. */
export async function match(
  subframes: Subframe[],
  options: StackingOptions,
  choices: Choices,
  task: Task,
): Promise<Matching> {
  const index = subframes.findIndex(({ light }) => basename(light.path) === options.reference);
  if (options.reference && index < 0) throw new UserError(`-reference: ${options.reference} is not among the lights`);
  const frames = subframes.map(({ frame }) => frame);
  const found = await registerFrames(
    frames,
    { reference: index < 0 ? { kind: "best" } : { kind: "given", index } },
    task,
  );
  const matched = subframes.flatMap((subframe, place): MatchedSubframe[] => {
    const { registration, failure } = present(found.outcomes[place]);
    const { fwhm, roundness, stars, background } = registration;
    Object.assign(subframe.record, { fwhm, roundness, stars, sky: background });
    if (hasMatrix(registration)) return [{ ...subframe, registration, distortions: [] }];
    leaveOut(subframe, present(failure), task);
    return [];
  });
  const reference = present(matched.find(({ frame }) => frame === found.reference.frame));
  const reason = index < 0 ? "it is among the sharpest and richest in stars" : AS_ASKED;
  choices.add({ subject: "Reference", value: reference.record.name, reason, option: "-reference=" });
  return { subframes: matched, reference };
}
