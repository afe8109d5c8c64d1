import { constants } from "node:os";
import { diagnose } from "../diagnostics.js";

/** A job stops well within this time; one that is stuck on a dead disk must not keep the process alive. */
const GRACE_MS = 10_000;

/** Calls `stop` once, with the exit code, on a signal that asks for the end or on a fatal error. */
export function onTermination(stop: (exitCode: number) => void): void {
  let stopping = false;
  function begin(exitCode: number): void {
    if (stopping) return;
    stopping = true;
    setTimeout(() => process.kill(process.pid, "SIGKILL"), GRACE_MS).unref();
    stop(exitCode);
  }
  for (const signal of ["SIGTERM", "SIGINT"] as const) process.on(signal, () => begin(128 + constants.signals[signal]));
  process.on("uncaughtException", (error) => {
    diagnose("fatal", { err: error }, "fatal error");
    begin(1);
  });
}
