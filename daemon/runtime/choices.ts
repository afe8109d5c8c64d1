// Keeps the decisions of a run for its report, and logs each as it is made.
import type { Logger } from "./task.js";

/** A decision that the frames led to. */
export interface Choice {
  /** Such as "Rejection". */
  subject: string;
  /** Such as "winsorized at 3 sigmas". */
  value: string;
  /** Such as "there are 24 frames". */
  reason: string;
  /** The option that overrules it, such as "-rejection=". */
  option: string;
}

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
