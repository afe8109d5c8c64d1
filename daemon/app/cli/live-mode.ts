import { quoteWord } from "../../../protocol/words.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { execute } from "../queue/execute.js";
import { exitCodeOf, onTermination } from "./signals.js";

/** `starpipe live`: stacks what arrives in a folder until a signal ends it, and gives the exit code. */
export async function watchUntilStopped(
  folder: string,
  options: string[],
  session: Session,
  reporter: Reporter,
): Promise<number> {
  const stop = new AbortController();
  const stopped = new Promise((resolve) => stop.signal.addEventListener("abort", resolve));
  let exitCode = 1;
  onTermination((code) => {
    // Ctrl-C and a service manager's stop are how this mode is meant to end.
    exitCode = [exitCodeOf("SIGINT"), exitCodeOf("SIGTERM")].includes(code) ? 0 : code;
    stop.abort();
  });
  const text = ["start_ls", `-watch=${folder}`, ...options].map(quoteWord).join(" ");
  if ((await execute({ text }, session, reporter, stop.signal)).kind === "success") await stopped;
  await session.close();
  // The log has said why the result is not on the disk.
  return session.liveView?.unwritten ? exitCode || 1 : exitCode;
}
