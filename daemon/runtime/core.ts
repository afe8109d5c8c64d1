// The daemon's only door to the Rust core.
import { createRequire } from "node:module";
import type * as Native from "../../dist/native/index.js";
import type { Handle, Jobs } from "../../dist/native/jobs.js";
import { diagnose } from "../base/diagnostics.js";
import { attempt, errorText, UserError, type ErrorKind } from "../base/errors.js";
import { ledgerLimit } from "./memory.js";

export type Limits = Native.Limits;

const PROGRESS_MS = 100;

// Node has this symbol from 20.4 on. The fallback is the one that the bundler's `using` looks for.
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for("Symbol.dispose");

let loaded: typeof Native | undefined;

export function native(): typeof Native {
  try {
    return (loaded ??= createRequire(import.meta.url)("#native") as typeof Native);
  } catch (error) {
    throw new UserError(
      `The native core did not load; "npm run build" makes it for this machine. ${errorText(error)}`,
      { kind: "internal" },
    );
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
  // Other programs take and free memory, so the limit is found anew for each job.
  native().setMemoryLimit(ledgerLimit(native().memoryHeld()));
  const monitor = new (native().Monitor)();
  const cancel = (): void => monitor.cancel();
  signal?.addEventListener("abort", cancel);
  const timer = onProgress && setInterval(() => onProgress(monitor.progress()), PROGRESS_MS);
  const start = performance.now();
  try {
    const output = await native().run(name, JSON.stringify(input), limits, monitor);
    return parseOutput(output) as JobOutput<Name>;
  } catch (error) {
    signal?.throwIfAborted();
    throw fromCore(error);
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", cancel);
    diagnose("debug", { job: name, ms: Math.round(performance.now() - start) }, "job ended");
  }
}

/** The number of images in a FITS or SER file. */
export function countImagesInFile(path: string): number {
  try {
    return native().countImages(path);
  } catch (error) {
    throw fromCore(error);
  }
}

/**
 * Makes each handle in a job's output disposable. The caller owns them: it binds each with `using`, or hands it to an
 * owner that disposes of it later. Jobs that are running keep what they have opened.
 */
function parseOutput(json: string): unknown {
  // Parsing is several times slower with a reviver, and the outputs that are long have no handles.
  if (!json.includes('{"handle":')) return JSON.parse(json);
  return JSON.parse(json, (_, value: unknown) =>
    isHandle(value) ? { ...value, [Symbol.dispose]: () => native().release(value.id) } : value,
  );
}

function isHandle(value: unknown): value is Handle<string> {
  return typeof value === "object" && value !== null && "handle" in value && "id" in value;
}

interface CoreFailure {
  kind: ErrorKind;
  message: string;
  path: string | null;
}

/** The core's errors arrive with JSON as their message. Any other is a fault of the crossing, and stays as it is. */
function fromCore(error: unknown): unknown {
  const failure = attempt(() => JSON.parse(errorText(error)) as CoreFailure);
  if (!failure) return error;
  const { kind, message, path } = failure;
  return kind === "internal" ? new Error(message) : new UserError(message, { kind, path: path ?? undefined });
}
