// What the code below the commands works with. Each function takes the smallest of these types that serves it.
import type { HintSet } from "../model/hints.js";
import type { Settings } from "../model/settings/settings.js";
import { runJob, type JobInput, type JobName, type JobOutput, type Limits } from "./core.js";
import type { Outputs } from "./files/outputs.js";
import type { Reporter } from "./reporter.js";
import type { Shortcuts } from "./shortcuts.js";

/** For code that only has something to say. */
export interface Logger {
  log(text: string): void;
}

/** For code that only reads settings or finds files. */
export interface Workspace {
  readonly settings: Settings;
  readonly directory: string;
  /** The absolute path of a name that the user gave. */
  resolve(path: string): string;
}

/** What a session lends to its tasks. */
export interface SessionResources extends Workspace {
  readonly hints: HintSet;
  readonly digests: Map<string, string>;
  readonly shortcuts: Shortcuts;
  limits(): Limits;
}

/** What all parts of one command share. */
export interface TaskScope {
  readonly session: SessionResources;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  readonly outputs: Outputs;
  readonly hints: HintSet;
  readonly outages: Map<unknown, Error>;
  readonly commitActions: (() => void)[];
  limits?: Limits;
  /** Whether a long job shows its own progress. That ends once the command reports any itself. */
  showsLongJobs?: boolean;
}

/** A job that is over sooner needs no progress lines. */
const LONG_JOB_MS = 300;

/** A stretch of progress, in percent. */
export type Span = [from: number, to: number];

/** A piece of a command's work. It can run jobs and stage files, but it cannot commit them or change the session. */
export class Task implements Logger, Workspace {
  constructor(
    protected readonly scope: TaskScope,
    /** The stretch of the command's progress that is this task's. */
    private readonly span: Span = [0, 100],
  ) {}

  get settings(): Settings {
    return this.scope.session.settings;
  }

  get directory(): string {
    return this.scope.session.directory;
  }

  get signal(): AbortSignal {
    return this.scope.signal;
  }

  get outputs(): Omit<Outputs, "commit"> {
    return this.scope.outputs;
  }

  /** The format hints of `sethints`, and those of the command's `-hints=`. */
  get hints(): { ofRun: HintSet; ofCommand: HintSet } {
    return { ofRun: this.scope.session.hints, ofCommand: this.scope.hints };
  }

  /** The content hashes of files, by their identity. */
  get digests(): Map<string, string> {
    return this.scope.session.digests;
  }

  get shortcuts(): Shortcuts {
    return this.scope.session.shortcuts;
  }

  /** Online services that failed. A command does not wait twice for one, however many frames it has. */
  get outages(): Map<unknown, Error> {
    return this.scope.outages;
  }

  resolve(path: string): string {
    return this.scope.session.resolve(path);
  }

  log(text: string): void {
    this.scope.reporter.log(text);
  }

  /** Says how far this task is, from 0 to 100. */
  progress(percent: number): void {
    this.scope.showsLongJobs = false;
    this.scope.reporter.progress(this.overall(percent));
  }

  /** Lets each long job show its progress from 0 to 100, for a command that reports none of its own. */
  showLongJobs(): void {
    this.scope.showsLongJobs = true;
  }

  /** A task whose whole progress is the stretch `from` to `to` of this one's. */
  part(from: number, to: number): Task {
    return new Task(this.scope, [this.overall(from), this.overall(to)]);
  }

  /** The part at `index`, of `count` equal ones. */
  share(index: number, count: number): Task {
    return this.part((100 * index) / count, (100 * (index + 1)) / count);
  }

  /** Runs a job in the core. With `span`, its progress is shown as that stretch of this task's. */
  async run<Name extends JobName>(name: Name, input: JobInput<Name>, span?: Span): Promise<JobOutput<Name>> {
    const { scope } = this;
    const part = span && this.part(...span);
    const start = performance.now();
    let shown = 0;
    function onProgress(fraction: number): void {
      if (part) return part.progress(100 * fraction);
      // 100% is not shown here, because the job may start another pass after this one.
      const isNews = fraction !== shown && fraction < 1;
      if (!scope.showsLongJobs || !isNews || performance.now() - start < LONG_JOB_MS) return;
      shown = fraction;
      scope.reporter.progress(100 * fraction);
    }
    // The budget is settled once, so that all jobs of a command plan alike.
    const limits = (scope.limits ??= scope.session.limits());
    const output = await runJob(name, input, { limits, signal: this.signal, onProgress });
    if (shown > 0) scope.reporter.progress(100);
    return output;
  }

  /** Calls `action` once the files that are staged now have their names. */
  afterCommit(action: () => void): void {
    this.scope.commitActions.push(action);
  }

  private overall(percent: number): number {
    const [from, to] = this.span;
    return from + ((to - from) * percent) / 100;
  }
}
