import type { Event } from "../../../protocol/events.js";
import type { Line } from "./lines.js";

/** How long a reader may take nothing before the daemon ends without it. */
export const PATIENCE_MS = 3000;

export interface Receiver {
  line(line: Line): void;
  writerClosed(): void;
  readerLeft?(): void;
  /** News of the pipes themselves, which belongs to no command. */
  notice?(text: string): void;
}

/** A pair of pipes that is being served, or one client of the socket. */
export interface Transport {
  /** Never blocks. */
  send(event: Event): void;
  /** Delivers what is left to a reader that is taking it, and ends the stream. */
  close(): Promise<void>;
}
