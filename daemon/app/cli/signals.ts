import { constants } from "node:os";
import { isatty } from "node:tty";
import { diagnose } from "../../base/diagnostics.js";
import { removeOwnTemporaries } from "../../runtime/files/temporary.js";

/** A job stops well within this time; one that is stuck on a dead disk must not keep the process alive. */
const GRACE_MS = 10_000;
/** The time that such a process then gets to remove its temporary files. */
const CLEANUP_MS = 1000;

/** The signals that end a process by default and can be caught. Left alone, SIGUSR1 would open Node's debugger. */
const TERMINATING: NodeJS.Signals[] = [
  "SIGINT",
  "SIGTERM",
  "SIGQUIT",
  "SIGABRT",
  "SIGUSR1",
  "SIGUSR2",
  "SIGALRM",
  "SIGVTALRM",
  "SIGPROF",
  "SIGXCPU",
  "SIGPWR",
  "SIGSTKFLT",
  "SIGBREAK",
  // Elsewhere it is ignored by default.
  ...(process.platform === "linux" ? (["SIGIO"] as const) : []),
];

let announce: () => void;
const announced = new Promise<void>((resolve) => (announce = resolve));

/** Settles once `onTermination` has seen a reason to end. */
export function terminated(): Promise<void> {
  return announced;
}

export interface TerminationOptions {
  /** Whether the closing of the terminal that the process is attached to ends it. Otherwise SIGHUP is ignored. */
  endsWithTerminal?: boolean;
}

function signalsToCatch({ endsWithTerminal = false }: TerminationOptions): NodeJS.Signals[] {
  // Node undoes nohup's ignoring of SIGHUP. What still shows is that nohup takes all three streams off the terminal.
  const hangupEnds = process.platform === "win32" || (endsWithTerminal && [0, 1, 2].some(isatty));
  const isProfiled = process.execArgv.some((flag) => /prof|inspect/.test(flag));
  const signals = TERMINATING.filter((signal) => signal in constants.signals && !(isProfiled && signal === "SIGPROF"));
  return hangupEnds ? [...signals, "SIGHUP"] : signals;
}

function giveUp(): void {
  const kill = (): unknown => process.kill(process.pid, "SIGKILL");
  setTimeout(kill, CLEANUP_MS);
  void removeOwnTemporaries().then(kill);
}

/** Calls `stop` once, with the exit code, on a signal that asks for the end or on a fatal error. */
export function onTermination(stop: (exitCode: number) => void, options: TerminationOptions = {}): void {
  let stopping = false;
  function begin(exitCode: number): void {
    if (stopping) return;
    stopping = true;
    setTimeout(giveUp, GRACE_MS).unref();
    announce();
    stop(exitCode);
  }
  process.on("SIGHUP", () => undefined);
  for (const signal of signalsToCatch(options)) process.on(signal, () => begin(exitCodeOf(signal)));
  process.on("uncaughtException", (error) => {
    diagnose("fatal", { err: error }, "fatal error");
    begin(1);
  });
}

/** As a shell reports a process that the signal ended. */
export function exitCodeOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}
