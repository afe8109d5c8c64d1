// One command's way, whatever the transport: parse, check, run, clean up, and say why if it failed.
import type { Failure, Result } from "../../../protocol/results.js";
import { splitWords } from "../../../protocol/words.js";
import { diagnose } from "../../base/diagnostics.js";
import { errorKind, Skipped, UserError } from "../../base/errors.js";
import { commandWords } from "../../base/text/command-words.js";
import { findCommand } from "../../commands/index.js";
import { Context } from "../../runtime/context.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Line } from "../transport/lines.js";
import { Transcript } from "./transcript.js";

export interface Outcome {
  /** `refused`: before its job began. `skipped`: a failure that stops neither a queue nor a script. */
  kind: "success" | "exit" | "refused" | "failed" | "skipped";
  result: Result;
}

export function commandName(line: Line): string {
  return splitWords(line.text)[0]?.slice(0, 200) || "?";
}

/** A success unless `parts` has an error. */
export function resultOf(line: Line, parts: Partial<Pick<Result, "data" | "files" | "warnings" | "error">>): Result {
  const { data = {}, files = [], warnings = [], error } = parts;
  return { id: line.tag ?? null, command: commandName(line), ok: !error, data, files, warnings, error };
}

/** `background` gets the lines of work that the command leaves running, such as a folder watch. */
export async function execute(
  line: Line,
  session: Session,
  reporter: Reporter,
  signal: AbortSignal,
  background = reporter,
): Promise<Outcome> {
  const name = commandName(line);
  const command = findCommand(name);
  const transcript = new Transcript(reporter, background);
  const context = new Context(session, transcript, signal);
  const { warnings } = transcript;
  try {
    if (line.fault) throw new UserError(line.fault, { kind: "bad_argument" });
    if (!command) throw new UserError(`Unknown command: '${name}' or not implemented yet`, { kind: "unknown_command" });
    reporter.running?.(command.name);
    reporter.log(`Running command: ${name}`);
    diagnose("debug", { line: line.text }, "command");
    const data = (await command.execute(commandWords(line.text).slice(1), context)) as Result["data"] | undefined;
    for (const path of context.files) if (!transcript.mentions(path)) reporter.log(`Wrote ${path}`);
    context.finish();
    const result = resultOf(line, { data, files: context.files, warnings });
    reporter.ended?.(result);
    return { kind: command.name === "exit" ? "exit" : "success", result };
  } catch (thrown) {
    const error: Failure = signal.aborted
      ? { code: "cancelled", message: `Cancelled: ${name}` }
      : explain(thrown, context);
    // An error without a message has given its reason in the log.
    if (error.message) reporter.log(error.message);
    else error.message = transcript.lastLine;
    if (command?.failureLine) reporter.log(command.failureLine);
    const result = resultOf(line, { files: context.files, warnings, error });
    if (thrown instanceof Skipped && !signal.aborted) return { kind: "skipped", result };
    reporter.ended?.(result);
    return { kind: signal.aborted || context.inJob ? "failed" : "refused", result };
  } finally {
    transcript.close();
    context.outputs.discard();
    reporter.running?.(undefined);
  }
}

function explain(error: unknown, { outputs }: Context): Failure {
  const code = errorKind(error);
  const message = outputs.failureText(error);
  if (code !== "internal" || error instanceof UserError || error instanceof Skipped) return { code, message };
  diagnose("error", { err: error }, "a command failed unexpectedly");
  return { code, message: `Internal error: ${message}` };
}
