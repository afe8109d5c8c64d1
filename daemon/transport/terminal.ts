import { formatEvent } from "../../protocol/events.js";
import type { Reporter } from "../session/context.js";

const BAR_WIDTH = 40;
/** Lines are dropped while this much waits for a reader that has stopped reading. */
const MOST_BUFFERED = 16 << 20;

/** Standard output: protocol lines, with a bar in place of the progress lines on a terminal. */
export class Terminal implements Reporter {
  private readonly out = process.stdout;
  private barShown = false;

  constructor() {
    // A reader that goes away must not end the night's work.
    this.out.on("error", () => undefined);
  }

  log(text: string): void {
    this.print(formatEvent({ type: "log", text }));
  }

  progress(percent: number): void {
    if (!this.out.isTTY) return this.print(formatEvent({ type: "progress", percent }));
    if (percent >= 100) return this.clearBar();
    const filled = Math.round((BAR_WIDTH * percent) / 100);
    this.out.write(`\r[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${percent.toFixed(0).padStart(3)}%`);
    this.barShown = true;
  }

  print(line: string): void {
    this.clearBar();
    if (this.out.writable && this.out.writableLength < MOST_BUFFERED) this.out.write(`${line}\n`);
  }

  /** Settles when everything printed has been taken. */
  flushed(): Promise<void> {
    this.clearBar();
    return new Promise((resolve) => this.out.write("", () => resolve()));
  }

  private clearBar(): void {
    if (this.barShown) this.out.write("\r\x1b[K");
    this.barShown = false;
  }
}
