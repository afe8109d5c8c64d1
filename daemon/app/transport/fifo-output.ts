import { closeSync, fstatSync, readSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Event } from "../../../protocol/events.js";
import { attempt, errorCode } from "../../base/errors.js";
import { native } from "../../runtime/core.js";
import { hasReader, openForReading, openForWriting, type ClaimedFifo } from "./fifo-claim.js";
import { Outbox } from "./outbox.js";
import { PATIENCE_MS, type Transport } from "./transport.js";

const IDLE_POLL_MS = 20;
const BUSY_POLL_MS = 2;
/** A reader that has taken nothing for this long is not worth polling fast for. */
const BUSY_MS = 200;

/** The out FIFO. Readers come and go; each is greeted with `ready`, and none is ever waited for. */
export class FifoOutput implements Transport {
  private readonly outbox = new Outbox();
  private watch;
  private descriptor: number | undefined;
  /** The descriptor is of a FIFO that has been deleted. Its reader is served until one comes to the new FIFO. */
  private isOrphaned = false;
  /** Some clients take a whole read for one event, so nothing follows `ready` until it has been read. */
  private greetingUnread = false;
  /** The rest of a line that the pipe had room for only a part of. */
  private remainder: Buffer | undefined;
  private readersLeft = 0;
  private lastWrite = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly fifo: ClaimedFifo,
    private readonly onReaderLeft: () => void,
  ) {
    this.watch = new (native().ReaderWatch)(fifo.path);
    this.poll();
  }

  /** To be called when the FIFO has been made again. */
  followNewFifo(): void {
    this.watch = new (native().ReaderWatch)(this.fifo.path);
    this.isOrphaned = this.descriptor !== undefined;
  }

  send(event: Event): void {
    const readers = this.readersLeft;
    this.followReader();
    // It was meant for the subscriber that has just been found gone.
    if (event.type === "event" && this.readersLeft !== readers) return;
    this.outbox.add(event);
    this.flush();
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    const start = Date.now();
    for (this.followReader(); this.isBehind && Date.now() - Math.max(start, this.lastWrite) < PATIENCE_MS;) {
      // A client that reads only at the end must still find everything in the pipe.
      if (Date.now() - start > BUSY_MS) this.greetingUnread = false;
      this.flush();
      await sleep(BUSY_POLL_MS);
    }
    this.disconnect();
  }

  private get isBehind(): boolean {
    return this.descriptor !== undefined && (!this.outbox.isEmpty || this.remainder !== undefined);
  }

  private poll(): void {
    this.followReader();
    // Where the watch is blind, a reader that left is noticed by its absence.
    if (this.isConnectedByPath() && !hasReader(this.fifo.path)) this.readerLeft();
    this.flush();
    const busy = (this.isBehind || this.greetingUnread) && Date.now() - this.lastWrite < BUSY_MS;
    this.timer = setTimeout(() => this.poll(), busy ? BUSY_POLL_MS : IDLE_POLL_MS);
  }

  private isConnectedByPath(): boolean {
    return this.descriptor !== undefined && !this.isOrphaned && this.fifo.isInPlace();
  }

  private followReader(): void {
    if (this.watch.readerLeft() && this.descriptor !== undefined && !this.isOrphaned) this.readerLeft();
    if (this.descriptor === undefined || this.isOrphaned) this.connect();
  }

  private connect(): void {
    const descriptor = this.fifo.isInPlace() ? openForWriting(this.fifo.path) : undefined;
    if (descriptor === undefined) return;
    this.disconnect();
    this.descriptor = descriptor;
    if (!fstatSync(descriptor).isFIFO()) return this.disconnect();
    this.outbox.handOver([]);
    this.write(descriptor, Buffer.from("ready\n"));
    this.greetingUnread = true;
  }

  private readerLeft(): void {
    this.readersLeft++;
    this.onReaderLeft();
    this.outbox.handOver(this.takeBackUnread());
    // A new reader may be there already, and would take a moment without any writer for the daemon's end.
    const old = this.descriptor;
    this.descriptor = undefined;
    this.connect();
    if (old !== undefined) closeSync(old);
  }

  private takeBackUnread(): string[] {
    if (this.descriptor === undefined || !this.isConnectedByPath()) return [];
    const bytes = Buffer.alloc(native().unreadBytes(this.descriptor));
    if (bytes.length === 0) return [];
    const reader = attempt(() => openForReading(this.fifo.path));
    if (reader === undefined) return [];
    try {
      const unread = [bytes.subarray(0, readSync(reader, bytes)), this.remainder ?? Buffer.alloc(0)];
      return Buffer.concat(unread).toString().match(/.*\n/g) ?? [];
    } catch {
      return [];
    } finally {
      closeSync(reader);
      // That was our own reader leaving.
      this.watch.readerLeft();
    }
  }

  private flush(): void {
    const descriptor = this.descriptor;
    if (descriptor === undefined) return;
    if (this.greetingUnread && native().unreadBytes(descriptor) > 0) return;
    this.greetingUnread = false;
    if (this.remainder && !this.write(descriptor, this.remainder)) return;
    for (let line = this.outbox.peek(); line !== undefined && !this.remainder; line = this.outbox.peek()) {
      if (!this.write(descriptor, Buffer.from(line)) && !this.remainder) return;
      this.outbox.shift();
    }
  }

  /** Whether all of `bytes` went. If only a part did, the rest is the remainder. */
  private write(descriptor: number, bytes: Buffer): boolean {
    try {
      const written = writeSync(descriptor, bytes);
      this.lastWrite = Date.now();
      this.remainder = written < bytes.length ? bytes.subarray(written) : undefined;
      return this.remainder === undefined;
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") {
        this.onReaderLeft();
        this.outbox.handOver(this.takeBackUnread());
        this.disconnect();
      }
      return false;
    }
  }

  private disconnect(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.remainder = undefined;
    this.isOrphaned = false;
  }
}
