import { runJob, type JobInput, type JobName, type JobOutput, type Limits } from "../core/index.js";
import { UserError } from "../errors.js";
import { Outputs } from "../files/outputs.js";
import type { Frame } from "../frames/frame.js";
import type { Session } from "./session.js";

/** Where a command's log and progress go. */
export interface Reporter {
  log(text: string): void;
  progress(percent: number): void;
  /** A command has begun or, without a name, ended. */
  running?(command: string | undefined): void;
}

export function allReporters(...reporters: Reporter[]): Reporter {
  return {
    log: (text) => reporters.forEach((reporter) => reporter.log(text)),
    progress: (percent) => reporters.forEach((reporter) => reporter.progress(percent)),
    running: (command) => reporters.forEach((reporter) => reporter.running?.(command)),
  };
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${ms.toFixed(2)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(2)} s`;
  return `${Math.floor(ms / 60_000)} min ${String(Math.floor(ms / 1000) % 60).padStart(2, "0")} s`;
}

/** What one running command works with. */
export class Context {
  readonly outputs = new Outputs();
  private jobStart: number | undefined;
  private limits: Limits | undefined;
  private readonly commitActions: (() => void)[] = [];

  constructor(
    readonly session: Session,
    readonly reporter: Reporter,
    readonly signal: AbortSignal,
  ) {}

  get image(): Frame {
    if (!this.session.image) throw new UserError("No image is loaded");
    return this.session.image;
  }

  get inJob(): boolean {
    return this.jobStart !== undefined;
  }

  log(text: string): void {
    this.reporter.log(text);
  }

  /** Ends the checks. A failure from here on drops the commands that are queued behind this one. */
  beginJob(): void {
    this.jobStart = performance.now();
    this.reporter.progress(0);
  }

  finish(): void {
    if (this.jobStart === undefined) return;
    this.reporter.progress(100);
    this.log(`Execution time: ${formatDuration(performance.now() - this.jobStart)}`);
  }

  /** Runs a job in the core. Its progress is shown as the part `from` to `to` of the command's. */
  run<Name extends JobName>(
    name: Name,
    input: JobInput<Name>,
    span?: [from: number, to: number],
  ): Promise<JobOutput<Name>> {
    const onProgress = span && ((fraction: number) => this.reporter.progress(span[0] + fraction * (span[1] - span[0])));
    return runJob(name, input, { limits: (this.limits ??= this.session.limits()), signal: this.signal, onProgress });
  }

  /** Gives the staged files their names, unless the command was cancelled. */
  async commit(): Promise<void> {
    this.signal.throwIfAborted();
    for (const warning of await this.outputs.commit()) this.log(warning);
    for (const action of this.commitActions.splice(0)) action();
  }

  /** Calls `action` once the files that are staged now have their names. */
  afterCommit(action: () => void): void {
    this.commitActions.push(action);
  }
}
