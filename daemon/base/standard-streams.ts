// Standard output and error, made safe against a reader that stalls or goes away.
import { closeSync, fstatSync } from "node:fs";
import { attempt } from "./errors.js";

/** Text is dropped while this much waits for a reader that has stopped reading. */
const MAX_BUFFERED_BYTES = 16 << 20;

interface TerminalHandle {
  fd?: number;
  setBlocking?(blocking: boolean): void;
}

/** A standard stream whose writes never block and never fail. */
export class StandardStream {
  constructor(readonly stream: NodeJS.WriteStream & { fd: number }) {
    stream.on("error", () => undefined);
    // Node makes a terminal blocking, so Ctrl-S or a dead SSH link would freeze the event loop. That is undone only
    // where libuv has opened the terminal anew, as the mode is otherwise shared with the shell.
    const handle = (stream as { _handle?: TerminalHandle })._handle;
    if (stream.isTTY && process.platform !== "win32" && handle?.fd !== stream.fd) handle?.setBlocking?.(false);
  }

  write(text: string): void {
    if (this.stream.writable && this.stream.writableLength < MAX_BUFFERED_BYTES) this.stream.write(text);
  }

  /** Settles when all that was written has been taken, or when the reader has taken nothing for `patienceMs`. */
  flushed(patienceMs?: number): Promise<void> {
    const { stream } = this;
    if (!stream.writable || stream.writableLength === 0) return Promise.resolve();
    return new Promise((resolve) => {
      stream.write("", () => resolve());
      if (patienceMs === undefined) return;
      let before = this.unwrittenBytes();
      setInterval(() => {
        if (this.unwrittenBytes() === before) resolve();
        before = this.unwrittenBytes();
      }, patienceMs).unref();
    });
  }

  /** `writableLength` alone stands still while one large batch is on its way. */
  private unwrittenBytes(): number {
    const handle = (this.stream as { _handle?: { writeQueueSize?: number } })._handle;
    return this.stream.writableLength + (handle?.writeQueueSize ?? 0);
  }
}

let errorStream: StandardStream | undefined;

/** The process's standard error. */
export function standardError(): StandardStream {
  return (errorStream ??= new StandardStream(process.stderr));
}

/** At exit, Node restores the modes of each terminal, and aborts if one has hung up. It passes over a closed one. */
export function closeTerminals(): void {
  if (process.platform === "win32") return;
  for (const descriptor of [0, 1, 2]) attempt(() => fstatSync(descriptor).isCharacterDevice() && closeSync(descriptor));
}
