// One command's way, whatever the transport: parse, check, run, clean up, and say why if it failed.
import { splitWords } from "../../../protocol/words.js";
import { diagnose } from "../../base/diagnostics.js";
import { isSystemError, Skipped, UserError } from "../../base/errors.js";
import { commandWords } from "../../base/text/command-words.js";
import { findCommand } from "../../commands/index.js";
import { Context } from "../../runtime/context.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import type { Line } from "../transport/lines.js";

export type Outcome =
  | { kind: "success" | "exit" }
  /** `refused`: before its job began. `skipped`: a failure that stops neither a queue nor a script. */
  | { kind: "refused" | "failed" | "skipped"; reason: string };

export function commandName(line: Line): string {
  return splitWords(line.text)[0]?.slice(0, 200) || "?";
}

export async function execute(line: Line, session: Session, reporter: Reporter, signal: AbortSignal): Promise<Outcome> {
  const name = commandName(line);
  const command = findCommand(name);
  const context = new Context(session, reporter, signal);
  try {
    if (line.fault) throw new UserError(line.fault);
    if (!command) throw new UserError(`Unknown command: '${name}' or not implemented yet`);
    reporter.running?.(command.name);
    reporter.log(`Running command: ${name}`);
    diagnose("debug", { line: line.text }, "command");
    await command.execute(commandWords(line.text).slice(1), context);
    context.finish();
    return { kind: command.name === "exit" ? "exit" : "success" };
  } catch (error) {
    const reason = signal.aborted ? `Cancelled: ${name}` : explain(error, context);
    if (reason) reporter.log(reason);
    if (command?.failureLine) reporter.log(command.failureLine);
    if (signal.aborted) return { kind: "failed", reason };
    return { kind: error instanceof Skipped ? "skipped" : context.inJob ? "failed" : "refused", reason };
  } finally {
    context.outputs.discard();
    reporter.running?.(undefined);
  }
}

function explain(error: unknown, { outputs }: Context): string {
  if (error instanceof UserError || error instanceof Skipped || isSystemError(error)) return outputs.failureText(error);
  diagnose("error", { err: error }, "a command failed unexpectedly");
  return `Internal error: ${outputs.failureText(error)}`;
}
