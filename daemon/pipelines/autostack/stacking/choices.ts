// Keeps the decisions of a run for its report, and logs each as it is made.
import type { Logger } from "../../../runtime/task.js";
import type { Choice } from "./types.js";

/** The reason of a choice that an option made. */
export const AS_ASKED = "as asked";

export class Choices {
  readonly made: Choice[];

  /** A group's choices begin with those that were made for its whole target. */
  constructor(
    private readonly logger: Logger,
    earlier: Choice[] = [],
  ) {
    this.made = [...earlier];
  }

  add(choice: Choice): void {
    const { subject, value, reason, option } = choice;
    this.made.push(choice);
    this.logger.log(
      reason === AS_ASKED
        ? `${subject}: ${value}, ${reason}`
        : `${subject}: ${value}, as ${reason} (${option} overrules)`,
    );
  }
}
