import type { Socket } from "node:net";
import type { Event } from "../../../protocol/events.js";
import { LineSplitter, type Line } from "./lines.js";
import { Outbox } from "./outbox.js";
import { PATIENCE_MS, type Transport } from "./transport.js";

/** How often a client that has stopped sending is checked for being there still. */
const PROBE_MS = 250;

export interface SocketReceiver {
  line(line: Line): void;
  /** The client sends no more, but may still be reading, as `nc` does. */
  inputEnded(): void;
  closed(): void;
}

/** One client of the socket. Its lines wait in an outbox of its own, so nobody ever waits for it. */
export class SocketClient implements Transport {
  private readonly outbox = new Outbox();
  private readonly closed: Promise<unknown>;
  private isGreeted = false;
  private isEnding = false;

  constructor(private readonly socket: Socket) {
    this.closed = new Promise((resolve) => socket.once("close", resolve));
    socket.on("error", () => socket.destroy());
    socket.on("drain", () => this.flush());
    this.outbox.add({ type: "ready" });
    // A write to a client that has already gone closes the socket, so its commands get a turn to be read first.
    setImmediate(() =>
      setImmediate(() => {
        this.isGreeted = true;
        this.flush();
      }),
    );
  }

  listen(receiver: SocketReceiver): void {
    const { socket } = this;
    const splitter = new LineSplitter();
    let probe: NodeJS.Timeout | undefined;
    socket.on("data", (chunk: Buffer) => splitter.push(chunk).forEach((line) => receiver.line(line)));
    socket.on("end", () => {
      splitter.end().forEach((line) => receiver.line(line));
      receiver.inputEnded();
      // Only a write, which may be empty, tells a client that has died from one that just sends no more.
      probe = setInterval(() => socket.writable && socket.writableLength === 0 && socket.write(""), PROBE_MS);
    });
    socket.on("close", () => {
      clearInterval(probe);
      receiver.closed();
    });
  }

  send(event: Event): void {
    if (!this.socket.writable) return;
    this.outbox.add(event);
    // An end of file tells the client more than a status that never comes.
    if (this.outbox.hasLostAnswers) this.socket.destroy();
    else this.flush();
  }

  /** The promise waits only briefly for a slow reader, which gets the rest for as long as the process lives. */
  async close(): Promise<void> {
    this.isEnding = true;
    this.flush();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([this.closed, new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)))]);
    clearTimeout(timer);
  }

  private flush(): void {
    const { socket, outbox } = this;
    if (!this.isGreeted) return;
    while (socket.writable && !socket.writableNeedDrain && !outbox.isEmpty) {
      socket.write(outbox.peek() ?? "");
      outbox.shift();
    }
    if (this.isEnding && outbox.isEmpty && socket.writable) socket.destroySoon();
  }
}
