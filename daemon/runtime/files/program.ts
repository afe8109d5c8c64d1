// Other programs: run without a shell, and never outliving their command.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { attempt } from "../../base/errors.js";

const KEPT_LINES = 5;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface ProgramOptions {
  cwd: string;
  signal: AbortSignal;
  timeLimitMs?: number | undefined;
  /** Sees each line that it prints. One for which it gives true is not among the last lines. */
  onLine?: (line: string, isError: boolean) => boolean | void;
}

export interface ProgramEnd {
  outcome: "success" | "failure" | "late" | "unstartable";
  /** Why it did not start, or its status or signal. */
  cause: string;
  lastLines: string[];
}

/** The program has ended when this settles. After a cancel it rejects. */
export async function runProgram(program: string, words: string[], options: ProgramOptions): Promise<ProgramEnd> {
  const { cwd, signal, timeLimitMs, onLine } = options;
  signal.throwIfAborted();
  // In a process group of its own, whatever it starts ends with it.
  const grouped = process.platform !== "win32";
  const child = spawn(program, words, { cwd, stdio: ["ignore", "pipe", "pipe"], detached: grouped });
  const stop = (): unknown => attempt(() => child.pid && process.kill(grouped ? -child.pid : child.pid, "SIGKILL"));

  let lastLines: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      if (line.trim() && !onLine?.(line, input === child.stderr))
        lastLines = [...lastLines, line.trim().slice(0, 300)].slice(-KEPT_LINES);
    });
  }
  let isLate = false;
  const expire = (): void => {
    isLate = true;
    stop();
  };
  const timer = timeLimitMs ? setTimeout(expire, Math.min(timeLimitMs, LONGEST_TIMER_MS)) : undefined;
  signal.addEventListener("abort", stop);
  process.on("exit", stop);
  const end = await new Promise<Omit<ProgramEnd, "lastLines">>((resolve) => {
    child.on("error", (error) => resolve({ outcome: "unstartable", cause: error.message }));
    // What it left running would hold its output open.
    child.on("exit", stop);
    child.on("close", (code, killer) =>
      resolve({ outcome: code === 0 ? "success" : isLate ? "late" : "failure", cause: killer ?? `status ${code}` }),
    );
  });
  clearTimeout(timer);
  process.off("exit", stop);
  signal.removeEventListener("abort", stop);
  signal.throwIfAborted();
  return { ...end, lastLines };
}
