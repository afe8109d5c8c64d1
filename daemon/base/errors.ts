import { getSystemErrorMap } from "node:util";

/** The kinds of failure. Clients match on these names, so none is ever renamed. */
export type ErrorKind =
  | "unknown_command"
  | "bad_argument"
  | "no_image"
  | "not_found"
  | "bad_file"
  | "newer_version"
  | "io"
  | "out_of_memory"
  | "cancelled"
  | "not_run"
  | "skipped"
  | "failed"
  | "internal";

/** A failure that is the input's and not Starpipe's. Its message names the file or argument, and the cause. */
export class UserError extends Error {
  readonly kind: ErrorKind;
  /** The file at fault, if there is one. */
  readonly path: string | undefined;

  constructor(message: string, { kind = "failed", path }: { kind?: ErrorKind; path?: string } = {}) {
    super(message);
    this.kind = kind;
    this.path = path;
  }
}

/** An input that was passed over, and whose reason is in the log. It stops neither a queue nor a script. */
export class Skipped extends Error {
  /** Why it was passed over. It is `skipped` for an input that is sound, but not good enough. */
  readonly kind: ErrorKind;

  constructor(cause: ErrorKind = "failed") {
    super();
    this.kind = cause === "failed" ? "skipped" : cause;
  }
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** An error of the operating system. One from a read or write on a descriptor has no path. */
export function isSystemError(error: unknown): error is NodeJS.ErrnoException & { dest?: string } {
  return error instanceof Error && "syscall" in error && "errno" in error;
}

const SYSTEM_ERROR_KINDS: Record<string, ErrorKind> = {
  ENOENT: "not_found",
  ENOTDIR: "not_found",
  ENOMEM: "out_of_memory",
};

export function errorKind(error: unknown): ErrorKind {
  if (error instanceof UserError) return error.kind;
  if (error instanceof Skipped) return error.kind;
  if (isSystemError(error)) return SYSTEM_ERROR_KINDS[error.code ?? ""] ?? "io";
  if (error instanceof Error && error.name === "AbortError") return "cancelled";
  return "internal";
}

/** The file at fault, if the error knows of one. */
export function errorPath(error: unknown): string | undefined {
  return error instanceof UserError || isSystemError(error) ? error.path : undefined;
}

/**
 * The same failure in other words: it keeps its kind, and its path unless another is given.
 * An error that is not the input's, such as a bug or a cancel, is given back as it is.
 */
export function reworded(error: unknown, message: string, path = errorPath(error)): unknown {
  if (!(error instanceof UserError || isSystemError(error))) return error;
  return new UserError(message, { kind: errorKind(error), path });
}

/** Why it failed, without the file's name where the system gives that apart. */
export function causeText(error: unknown): string {
  const [code, description] = (isSystemError(error) && getSystemErrorMap().get(error.errno ?? 0)) || [];
  if (description) return `${description} (${code})`;
  return error instanceof Error ? error.message : String(error);
}

export function errorText(error: unknown): string {
  if (!isSystemError(error) || !error.path) return error instanceof Error ? error.message : String(error);
  return `${error.path}${error.dest ? ` -> ${error.dest}` : ""}: ${causeText(error)}`;
}

/** For what a check made earlier, or the core's contract, guarantees to be there. */
export function present<T>(value: T | undefined): T {
  if (value === undefined) throw new Error("a value that must be there is missing");
  return value;
}

/** For what may fail without that being news: a probe, or cleaning up after another error. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
