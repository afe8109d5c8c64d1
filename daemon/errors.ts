/** A failure that is the input's and not Starpipe's. Its message names the file or argument, and the cause. */
export class UserError extends Error {}

/** An input that was passed over, and whose reason is in the log. It stops neither a queue nor a script. */
export class Skipped extends Error {}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

export function errorText(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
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
