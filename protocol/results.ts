/** Why a command failed. Programs match on these names, so none is ever renamed. */
export const ERROR_CODES = [
  "unknown_command",
  "bad_argument",
  "no_image",
  "not_found",
  "bad_file",
  "newer_version",
  "io",
  "out_of_memory",
  "cancelled",
  "not_run",
  "skipped",
  "failed",
  "internal",
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

export interface Failure {
  code: ErrorCode;
  message: string;
}

/** What a `result:` line says of one command. */
export interface Result<Data = Record<string, unknown>> {
  /** The line's tag, without its `@`. Only `state` has a result without one. */
  id: string | null;
  /** The name as it was typed. */
  command: string;
  ok: boolean;
  /** The command's figures. It is empty after a failure. */
  data: Data;
  /** The absolute path of each file that the command wrote. */
  files: string[];
  warnings: string[];
  /** Present unless `ok`. */
  error?: Failure;
}
