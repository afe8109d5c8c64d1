// Carries on without the lights that go bad during a run, as when a file is cut short or removed.
import { errorKind, errorPath, errorText, type ErrorKind } from "../../../base/errors.js";
import type { Logger } from "../../../runtime/task.js";
import type { Choices } from "../../../runtime/choices.js";
import { leaveOut, type Subframe } from "./subframe.js";

const FILE_ERRORS: ErrorKind[] = ["not_found", "bad_file", "io"];

/** Runs stages that read pixels. If a light's file fails them, they run and choose again without that light. */
export async function withoutUnreadable<T extends Subframe, Result>(
  subframes: T[],
  choices: Choices,
  logger: Logger,
  stage: (readable: T[]) => Promise<Result>,
): Promise<Result> {
  let readable = subframes;
  const earlierChoices = choices.made.length;
  for (;;) {
    try {
      return await stage(readable);
    } catch (error) {
      const path = FILE_ERRORS.includes(errorKind(error)) ? errorPath(error) : undefined;
      const lost = readable.filter(({ light }) => light.path === path);
      if (lost.length === 0 || lost.length === readable.length) throw error;
      for (const subframe of lost) leaveOut(subframe, `it can no longer be read: ${errorText(error)}`, logger);
      readable = readable.filter(({ light }) => light.path !== path);
      choices.made.splice(earlierChoices);
    }
  }
}
