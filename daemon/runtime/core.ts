// The daemon's only door to the Rust core.
import { createRequire } from "node:module";
import type * as Native from "../../dist/native/index.js";
import type { Jobs } from "../../dist/native/jobs.js";
import { diagnose } from "../base/diagnostics.js";
import { errorText, UserError } from "../base/errors.js";

export type Limits = Native.Limits;

const PROGRESS_MS = 100;

let loaded: typeof Native | undefined;

export function native(): typeof Native {
  try {
    return (loaded ??= createRequire(import.meta.url)("#native") as typeof Native);
  } catch (error) {
    throw new UserError(`The native core did not load; "npm run build" makes it for this machine. ${errorText(error)}`);
  }
}

export interface JobControl {
  limits: Limits;
  signal?: AbortSignal;
  /** From 0 to 1. */
  onProgress?: (fraction: number) => void;
}

export type JobName = keyof Jobs;
export type JobInput<Name extends JobName> = Jobs[Name]["input"];
export type JobOutput<Name extends JobName> = Jobs[Name]["output"];

export async function runJob<Name extends JobName>(
  name: Name,
  input: JobInput<Name>,
  { limits, signal, onProgress }: JobControl,
): Promise<JobOutput<Name>> {
  signal?.throwIfAborted();
  const monitor = new (native().Monitor)();
  const cancel = (): void => monitor.cancel();
  signal?.addEventListener("abort", cancel);
  const timer = onProgress && setInterval(() => onProgress(monitor.progress()), PROGRESS_MS);
  const start = performance.now();
  try {
    const output = await native().run(name, JSON.stringify(input), limits, monitor);
    return JSON.parse(output) as JobOutput<Name>;
  } catch (error) {
    signal?.throwIfAborted();
    throw new UserError(errorText(error));
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", cancel);
    diagnose("debug", { job: name, ms: Math.round(performance.now() - start) }, "job ended");
  }
}

/** Frees what a job left in the core's memory, once no other job uses it. */
export async function release(id: number): Promise<void> {
  await runJob("release", { id }, { limits: { threads: 1, memory: 2 ** 40 } });
}
