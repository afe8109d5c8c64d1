// Where log lines and progress go.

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
