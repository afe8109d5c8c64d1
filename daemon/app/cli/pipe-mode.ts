import { defaultSocket, type PipePaths } from "../../../protocol/pipes.js";
import { errorText } from "../../base/errors.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { Hub } from "../clients/hub.js";
import { serveFifos } from "../transport/fifos.js";
import { serveNamedPipes } from "../transport/named-pipes.js";
import { SocketClient } from "../transport/socket-client.js";
import { ServedSocket } from "../transport/socket.js";
import type { Transport } from "../transport/transport.js";
import { onTermination } from "./signals.js";

export interface PipeOptions extends PipePaths {
  socket: string | undefined;
  cancelOnClose: boolean;
}

/** Serves the pipes and the socket until `exit` or a signal, and gives the exit code. */
export async function servePipes(
  options: PipeOptions,
  session: Session,
  bystanders: Reporter,
  terminal: Reporter,
): Promise<number> {
  let pipes: Transport | undefined = undefined;
  let end: (exitCode: number) => void = () => undefined;
  const ended = new Promise<number>((resolve) => (end = resolve));
  const hub = new Hub({
    session,
    bystanders,
    terminal,
    pipes: { send: (event) => pipes?.send(event), close: async () => pipes?.close() },
    cancelOnClose: options.cancelOnClose,
    onExit: () => end(0),
  });
  const socket = new ServedSocket(options.socket ?? defaultSocket(options.inPipe), (stream) => {
    const client = new SocketClient(stream);
    client.listen(hub.connect(client));
  });

  async function serveSocket(): Promise<void> {
    const wasAskedFor = options.socket !== undefined;
    try {
      await socket.claim({ takeOver: !wasAskedFor });
      socket.keepInPlace((text) => bystanders.log(text));
    } catch (error) {
      if (wasAskedFor) throw error;
      // A program that knows only the pipes must not lose them over a socket that it never wanted.
      bystanders.log(`Warning: ${errorText(error)}. Only the pipes are served.`);
    }
  }

  onTermination(end);
  let exitCode: number;
  try {
    const serve = process.platform === "win32" ? serveNamedPipes : serveFifos;
    pipes = await serve(options, hub.pipeReceiver(), serveSocket);
    exitCode = await ended;
  } finally {
    socket.close();
  }
  await hub.stop();
  return exitCode;
}
