import { UserError } from "../base/errors.js";
import { formatDuration } from "../base/numbers.js";
import type { Frame } from "../model/frame.js";
import { Outputs } from "./files/outputs.js";
import type { Reporter } from "./reporter.js";
import type { Session } from "./session.js";
import { Task } from "./task.js";

/** One running command: a task that may also change the session and commit its files. */
export class Context extends Task {
  /** Whether the command has chosen its PSF. The frames of a sequence share the one that the first settles. */
  settledPsf = false;
  private readonly startMs = performance.now();
  private jobStart: number | undefined;

  constructor(
    readonly session: Session,
    readonly reporter: Reporter,
    signal: AbortSignal,
  ) {
    super({ session, reporter, signal, outputs: new Outputs(), hints: {}, outages: new Map(), commitActions: [] });
  }

  get image(): Frame {
    if (!this.session.image) throw new UserError("No image is loaded", { kind: "no_image" });
    return this.session.image;
  }

  /** The absolute paths of the files that the command has written. */
  get files(): string[] {
    return [...this.scope.outputs.written];
  }

  get inJob(): boolean {
    return this.jobStart !== undefined;
  }

  /** Ends the checks. A failure from here on drops the commands that are queued behind this one. */
  beginJob(): void {
    this.jobStart = performance.now();
    this.progress(0);
  }

  finish(): void {
    if (this.jobStart === undefined) return;
    this.progress(100);
    this.log(`Execution time: ${formatDuration(performance.now() - this.jobStart)}`);
  }

  /** Gives the staged files their names, unless the command was cancelled. */
  async commit(): Promise<void> {
    this.signal.throwIfAborted();
    const { outputs } = this.scope;
    const lock = await this.session.fileLocks.lock(outputs.affectedPaths(), this.session, this.signal);
    try {
      const overtaken = lock.writtenByOthersSince(this.startMs).filter((path) => outputs.removes(path));
      for (const warning of await outputs.commit()) this.log(warning);
      if (overtaken[0]) {
        const files = overtaken.length === 1 ? overtaken[0] : `${overtaken[0]} and ${overtaken.length - 1} more`;
        this.log(`Warning: replaced ${files}, which another session wrote while this command ran`);
      }
    } finally {
      lock.release();
    }
    for (const action of this.scope.commitActions.splice(0)) action();
  }
}
