import { fstatSync } from "node:fs";
import { Socket } from "node:net";
import type { PipePaths } from "../../protocol/pipes.js";
import { UserError } from "../errors.js";
import { claimFifo, hasReader, isHeldOpen, openForReading } from "./fifo-claim.js";
import { FifoOutput } from "./fifo-output.js";
import { LineSplitter } from "./lines.js";
import type { Receiver, Transport } from "./transport.js";

export async function serveFifos({ inPipe, outPipe }: PipePaths, receiver: Receiver): Promise<Transport> {
  await claimFifo(inPipe);
  await claimFifo(outPipe);
  // Catches a Siril, which knows nothing of our locks.
  if (hasReader(inPipe) && !isHeldOpen(inPipe))
    throw new UserError(`Cannot use ${inPipe} as a pipe: another daemon is serving it`);
  readWriters(inPipe, receiver);
  return new FifoOutput(outPipe);
}

/** Reads until the last writer closes, and then again. */
function readWriters(path: string, receiver: Receiver): void {
  const fd = openForReading(path);
  if (!fstatSync(fd).isFIFO()) throw new UserError(`${path} is no longer a FIFO`);
  const splitter = new LineSplitter();
  const socket = new Socket({ fd, readable: true, writable: false });
  socket.on("data", (chunk: Buffer) => splitter.push(chunk).forEach((line) => receiver.line(line)));
  socket.on("end", () => {
    splitter.end().forEach((line) => receiver.line(line));
    receiver.writerClosed();
    // The old descriptor is still open here, so the FIFO never lacks a reader and loses nothing.
    reopen(path, receiver);
  });
}

/** A FIFO that was deleted, as by a cleaner of /tmp, must not end the job that is running. */
function reopen(path: string, receiver: Receiver): void {
  try {
    readWriters(path, receiver);
  } catch {
    setTimeout(() => reopen(path, receiver), 200);
  }
}
