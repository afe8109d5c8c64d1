import type { Event } from "../../../protocol/events.js";
import type { PipePaths } from "../../../protocol/pipes.js";
import { allReporters, type Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { Queue } from "../queue/queue.js";
import { serveFifos } from "../transport/fifos.js";
import { serveNamedPipes } from "../transport/named-pipes.js";
import type { Transport } from "../transport/transport.js";
import { onTermination } from "./signals.js";

export interface PipeOptions extends PipePaths {
  cancelOnClose: boolean;
}

/** Serves the pipes until `exit` or a signal, and gives the exit code. */
export async function servePipes(options: PipeOptions, session: Session, bystanders: Reporter): Promise<number> {
  let transport: Transport | undefined = undefined;
  const send = (event: Event): void => transport?.send(event);
  const reporter = allReporters(bystanders, {
    log: (text) => send({ type: "log", text }),
    progress: (percent) => send({ type: "progress", percent }),
  });

  let end: (exitCode: number) => void = () => undefined;
  const ended = new Promise<number>((resolve) => (end = resolve));
  const queue = new Queue(session, reporter, send, () => end(0));
  onTermination(end);
  transport = await (process.platform === "win32" ? serveNamedPipes : serveFifos)(options, {
    line: (line) => queue.accept(line),
    writerClosed: () => options.cancelOnClose && queue.cancel(),
    notice: (text) => bystanders.log(text),
  });

  const exitCode = await ended;
  await queue.stop();
  await session.close();
  if (exitCode !== 0) send({ type: "status", verb: "exit" });
  await transport.close();
  return exitCode;
}
