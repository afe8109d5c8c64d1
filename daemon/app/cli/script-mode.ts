import { readFile } from "node:fs/promises";
import { addAbortSignal } from "node:stream";
import type { Result } from "../../../protocol/results.js";
import { isCommand } from "../../../protocol/words.js";
import { causeText } from "../../base/errors.js";
import { formatDuration } from "../../base/numbers.js";
import { withoutByteOrderMark } from "../../base/text/read.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { commandName, execute, resultOf } from "../queue/execute.js";
import { LineSplitter, type Line } from "../transport/lines.js";
import { onTermination } from "./signals.js";

/** Runs a script file, or for "-" standard input as it arrives, and gives the exit code. */
export async function runScript(
  path: string,
  session: Session,
  reporter: Reporter,
  printResult: (result: Result) => void,
): Promise<number> {
  const start = performance.now();
  const startDirectory = session.directory;
  const stop = new AbortController();
  let signalCode: number | undefined;
  const interrupt = (exitCode: number): void => {
    signalCode = exitCode;
    stop.abort();
  };
  onTermination(interrupt, { endsWithTerminal: true });

  const lines = scriptLines(path, session, stop.signal);
  const ending = await runLines(lines, session, reporter, printResult, stop.signal).catch((error: unknown) => {
    const message = `Cannot read the script ${path}: ${causeText(error)}`;
    const code = stop.signal.aborted ? "cancelled" : "io";
    if (!stop.signal.aborted) reporter.log(message);
    reporter.ended?.(resultOf({ text: "script" }, { error: { code, message } }));
    return "failure";
  });
  await session.close();
  if (ending === "exit") return 0;
  reporter.log(`Setting CWD (Current Working Directory) to '${startDirectory}'`);
  if (ending === "failure") {
    reporter.log("Script execution failed.");
    return signalCode ?? 1;
  }
  reporter.log("Script execution finished successfully.");
  reporter.log(`Total execution time: ${formatDuration(performance.now() - start)}`);
  return 0;
}

async function runLines(
  lines: AsyncIterable<Line>,
  session: Session,
  reporter: Reporter,
  printResult: (result: Result) => void,
  signal: AbortSignal,
): Promise<"success" | "failure" | "exit"> {
  let number = 0;
  let needsRequires = session.settings.get("core.script_check_requires");
  for await (const line of lines) {
    number++;
    signal.throwIfAborted();
    if (!isCommand(line.text)) {
      if (line.text) reporter.log(line.text);
      continue;
    }
    const name = commandName(line);
    if (needsRequires && name.toLowerCase() !== "requires" && !line.fault) {
      const message = 'a script must start with requires, as in "requires 1.4.0".';
      reporter.log(`Error in line ${number} ('${name}'): ${message}`);
      const refusal = resultOf(line, { error: { code: "not_run", message } });
      reporter.ended?.(refusal);
      if (line.tag) printResult(refusal);
      return "failure";
    }
    needsRequires = false;
    const { kind, result } = await execute(line, session, reporter, signal);
    if (line.tag) printResult(result);
    if (kind === "exit") return "exit";
    if (kind === "refused" && result.error) {
      reporter.log(`Error in line ${number} ('${name}'): ${result.error.message.replace(/\.?$/, ".")}`);
      reporter.log("Exiting batch processing.");
    }
    if (kind === "refused" || kind === "failed") return "failure";
  }
  return "success";
}

export function scriptLines(path: string, session: Session, signal: AbortSignal): AsyncIterable<Line> {
  return path === "-" ? streamedLines(signal) : fileLines(session.resolve(path));
}

async function* fileLines(path: string): AsyncIterable<Line> {
  const splitter = new LineSplitter();
  const bytes = withoutByteOrderMark(await readFile(path));
  // With bare carriage returns, a script that starts with a comment would be one comment and nothing else.
  yield* splitter.push(bytes.includes("\n") ? bytes : Buffer.from(bytes.map((byte) => (byte === 13 ? 10 : byte))));
  yield* splitter.end();
}

async function* streamedLines(signal: AbortSignal): AsyncIterable<Line> {
  const splitter = new LineSplitter();
  for await (const chunk of addAbortSignal(signal, process.stdin)) yield* splitter.push(chunk as Buffer);
  yield* splitter.end();
}
