import { closeSync, fstatSync } from "node:fs";
import { Socket } from "node:net";
import type { PipePaths } from "../../../protocol/pipes.js";
import { attempt, errorText } from "../../base/errors.js";
import { ClaimedFifo, hasReader, isHeldOpen, openForReading } from "./fifo-claim.js";
import { FifoOutput } from "./fifo-output.js";
import { LineSplitter } from "./lines.js";
import type { Receiver, Transport } from "./transport.js";

/**
 * How often the FIFOs are looked for. One is made again when it is missed twice, so that a client that deletes them
 * in order to start a daemon of its own gets there first.
 */
const CHECK_MS = 700;
const TOUCH_MS = 3600e3;

export async function serveFifos({ inPipe, outPipe }: PipePaths, receiver: Receiver): Promise<Transport> {
  const inFifo = new ClaimedFifo(inPipe);
  const outFifo = new ClaimedFifo(outPipe);
  await inFifo.claim();
  await outFifo.claim();
  // Catches a Siril, which knows nothing of our locks.
  if (hasReader(inPipe) && !isHeldOpen(inPipe)) throw inFifo.refusal("another daemon is serving it");
  const input = new FifoInput(inFifo, receiver);
  const output = new FifoOutput(outFifo);
  const timers = [
    keepInPlace(inFifo, () => input.listen(), receiver),
    keepInPlace(outFifo, () => output.followNewFifo(), receiver),
    setInterval(() => input.isListening || attempt(() => input.listen()), CHECK_MS),
    setInterval(() => [inFifo, outFifo].forEach((fifo) => fifo.touch()), TOUCH_MS),
  ];
  return {
    send: (event) => output.send(event),
    close() {
      timers.forEach(clearInterval);
      return output.close();
    },
  };
}

/** Makes a FIFO again that was deleted or replaced, as by a cleaner of /tmp, and then calls `serve`. */
function keepInPlace(fifo: ClaimedFifo, serve: () => void, receiver: Receiver): NodeJS.Timeout {
  let misses = 0;
  let lastFailure = "";
  async function restore(): Promise<void> {
    try {
      await fifo.restore();
      serve();
      lastFailure = "";
      receiver.notice?.(`The pipe ${fifo.name} was removed, and is served again`);
    } catch (error) {
      if (errorText(error) !== lastFailure) receiver.notice?.(`Warning: ${errorText(error)}`);
      lastFailure = errorText(error);
    }
  }
  return setInterval(() => {
    misses = fifo.isInPlace() ? 0 : misses + 1;
    if (misses >= 2) void restore();
  }, CHECK_MS);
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
