import type { Result } from "../../../protocol/results.js";
import { quoteWord } from "../../../protocol/words.js";
import { standardError } from "../../base/standard-streams.js";
import { allReporters, type Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { execute } from "../queue/execute.js";
import type { Terminal } from "../transport/terminal.js";
import { onTermination } from "./signals.js";

/** The exit code of a run that made some stacks, but not all. */
const SOME_FAILED = 2;

/** How `starpipe autostack` answers. */
export interface AutostackOutput {
  terminal: Terminal;
  /** Prints the command's result as JSON, and no log. */
  json: boolean;
  viewers: Reporter[];
}

/** Plain lines for a person to read, and a bar if they go to a terminal. */
function readable(terminal: Terminal): Reporter {
  return {
    // File names and header values are in these lines, and must not steer the terminal.
    log: (text) => terminal.print(text.replace(/\p{Cc}/gu, " ")),
    progress(percent) {
      if (process.stdout.isTTY) terminal.progress(percent);
    },
  };
}

function hasFailedStack({ data }: Result): boolean {
  return (data as { stacks: { failure: string | null }[] }).stacks.some(({ failure }) => failure !== null);
}

/** `starpipe autostack`: runs the command with these words, and gives the exit code. */
export async function runAutostack(words: string[], session: Session, output: AutostackOutput): Promise<number> {
  const { terminal, json, viewers } = output;
  const stop = new AbortController();
  let signalCode: number | undefined;
  const interrupt = (exitCode: number): void => {
    signalCode = exitCode;
    stop.abort();
  };
  onTermination(interrupt, { endsWithTerminal: true });

  const reporter = allReporters(...(json ? [] : [readable(terminal)]), ...viewers);
  const text = ["autostack", ...words].map(quoteWord).join(" ");
  const { result } = await execute({ text }, session, reporter, stop.signal);
  await session.close();
  if (json) terminal.print(JSON.stringify(result));
  if (result.ok) return hasFailedStack(result) ? SOME_FAILED : 0;
  // The log has the reason too, but may have been sent to a file.
  if (!process.stdout.isTTY) standardError().write(`starpipe: ${result.error?.message}\n`);
  return signalCode ?? 1;
}
