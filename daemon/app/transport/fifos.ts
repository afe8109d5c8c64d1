import { closeSync, fstatSync } from "node:fs";
import { Socket } from "node:net";
import type { PipePaths } from "../../../protocol/pipes.js";
import { attempt } from "../../base/errors.js";
import { ClaimedFifo, hasReader, isHeldOpen, openForReading } from "./fifo-claim.js";
import { FifoOutput } from "./fifo-output.js";
import { LineSplitter } from "./lines.js";
import type { Receiver, Transport } from "./transport.js";
import { CHECK_MS, keepInPlace } from "./upkeep.js";

/** `onClaimed` runs once the command pipe is ours, and before a client can see that the pipes are served. */
export async function serveFifos(
  { inPipe, outPipe }: PipePaths,
  receiver: Receiver,
  onClaimed?: () => Promise<void>,
): Promise<Transport> {
  const inFifo = new ClaimedFifo(inPipe);
  const outFifo = new ClaimedFifo(outPipe);
  await inFifo.claim();
  // Catches a Siril, which knows nothing of our locks.
  if (hasReader(inPipe) && !isHeldOpen(inPipe)) throw inFifo.refusal("another daemon is serving it");
  await onClaimed?.();
  await outFifo.claim();

  const input = new FifoInput(inFifo, receiver);
  const output = new FifoOutput(outFifo, () => receiver.readerLeft?.());
  const notice = (text: string): void => receiver.notice?.(text);
  const stopKeepingInput = keepInPlace(inFifo, notice, () => input.listen());
  const stopKeepingOutput = keepInPlace(outFifo, notice, () => output.followNewFifo());
  const retry = setInterval(() => input.isListening || attempt(() => input.listen()), CHECK_MS);
  return {
    send: (event) => output.send(event),
    close() {
      stopKeepingInput();
      stopKeepingOutput();
      clearInterval(retry);
      return output.close();
    },
  };
}

/** The in FIFO. A writer that holds a deleted one open is heard until it closes. */
class FifoInput {
  private newest: Socket | undefined;

  constructor(
    private readonly fifo: ClaimedFifo,
    private readonly receiver: Receiver,
  ) {
    this.listen();
  }

  get isListening(): boolean {
    return this.newest !== undefined;
  }

  /** Reads until the last writer closes, and then again. */
  listen(): void {
    this.newest = undefined;
    if (!this.fifo.isInPlace()) return;
    const fd = openForReading(this.fifo.path);
    if (!fstatSync(fd).isFIFO()) return closeSync(fd);
    const { receiver } = this;
    const splitter = new LineSplitter();
    const socket = new Socket({ fd, readable: true, writable: false });
    this.newest = socket;
    socket.on("data", (chunk: Buffer) => splitter.push(chunk).forEach((line) => receiver.line(line)));
    socket.on("end", () => {
      splitter.end().forEach((line) => receiver.line(line));
      receiver.writerClosed();
      // The old descriptor is still open here, so the FIFO never lacks a reader and loses nothing.
      if (socket === this.newest) attempt(() => this.listen());
    });
  }
}
