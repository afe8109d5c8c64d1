// Where log lines and progress go.
import type { Result } from "../../protocol/results.js";

/** Where a command's log and progress go. */
export interface Reporter {
  log(text: string): void;
  progress(percent: number): void;
  /** A command has begun or, without a name, ended. */
  running?(command: string | undefined): void;
  /** What became of a command, or of a script that failed outside its commands. A skipped frame is not told of. */
  ended?(result: Result): void;
}

export function allReporters(...reporters: Reporter[]): Reporter {
  return {
    log: (text) => reporters.forEach((reporter) => reporter.log(text)),
    progress: (percent) => reporters.forEach((reporter) => reporter.progress(percent)),
    running: (command) => reporters.forEach((reporter) => reporter.running?.(command)),
    ended: (result) => reporters.forEach((reporter) => reporter.ended?.(result)),
  };
}
