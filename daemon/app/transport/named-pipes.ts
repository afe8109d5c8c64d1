import { once } from "node:events";
import { createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { PipePaths } from "../../../protocol/pipes.js";
import { errorCode, errorText, UserError } from "../../base/errors.js";
import { LineSplitter } from "./lines.js";
import { Outbox } from "./outbox.js";
import { PATIENCE_MS, type Receiver, type Transport } from "./transport.js";

/** A named pipe cannot tell when `ready` has been read, so it is left alone for this long. */
const GREETING_MS = 50;

/** The transport on Windows. Elsewhere the same code serves Unix sockets, which is how it is tested. */
export async function serveNamedPipes(
  { inPipe, outPipe }: PipePaths,
  receiver: Receiver,
  onClaimed?: () => Promise<void>,
): Promise<Transport> {
  const outbox = new Outbox();
  let reader: Socket | undefined;
  let writing = false;

  // One line a write, and one write at a time: some clients take each read for one line.
  function flush(): void {
    const line = outbox.peek();
    const socket = reader;
    if (!socket || writing || line === undefined) return;
    outbox.shift();
    writing = true;
    socket.write(line, () => resume(socket));
  }

  function resume(socket: Socket): void {
    if (socket !== reader) return;
    writing = false;
    flush();
  }

  const input = await listen(inPipe, (socket) => {
    const splitter = new LineSplitter();
    socket.on("data", (chunk: Buffer) => splitter.push(chunk).forEach((line) => receiver.line(line)));
    socket.on("close", () => {
      splitter.end().forEach((line) => receiver.line(line));
      receiver.writerClosed();
    });
  });
  await onClaimed?.();
  const output = await listen(outPipe, (socket) => {
    if (reader) receiver.readerLeft?.();
    reader?.destroy();
    reader = socket;
    writing = true;
    outbox.handOver([]);
    socket.resume().on("close", () => {
      if (reader !== socket) return;
      reader = undefined;
      receiver.readerLeft?.();
    });
    socket.write("ready\n", () => setTimeout(() => resume(socket), GREETING_MS));
  });

  return {
    send(event) {
      outbox.add(event);
      flush();
    },
    async close() {
      const deadline = Date.now() + PATIENCE_MS;
      while (reader && (writing || !outbox.isEmpty) && Date.now() < deadline) await sleep(5);
      reader?.end();
      input.close();
      output.close();
    },
  };
}

async function listen(path: string, connected: (socket: Socket) => void): Promise<Server> {
  const server = createServer((socket) => connected(socket.on("error", () => socket.destroy())));
  await once(server.listen(path), "listening").catch((error: unknown) => {
    const reason = errorCode(error) === "EADDRINUSE" ? "another daemon is serving it" : errorText(error);
    throw new UserError(`Cannot use ${path} as a pipe: ${reason}`);
  });
  return server;
}
