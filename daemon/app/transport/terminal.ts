import { formatEvent } from "../../../protocol/events.js";
import { StandardStream } from "../../base/standard-streams.js";
import type { Reporter } from "../../runtime/reporter.js";
import { PATIENCE_MS } from "./transport.js";

const BAR_WIDTH = 40;

/** Standard output: protocol lines, with a bar in place of the progress lines on a terminal. */
export class Terminal implements Reporter {
  private readonly out = new StandardStream(process.stdout);
  private barShown = false;

  log(text: string): void {
    this.print(formatEvent({ type: "log", text }));
  }

  progress(percent: number): void {
    if (!this.out.stream.isTTY) return this.print(formatEvent({ type: "progress", percent }));
    if (percent >= 100) return this.clearBar();
    const filled = Math.round((BAR_WIDTH * percent) / 100);
    this.out.write(`\r[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${percent.toFixed(0).padStart(3)}%`);
    this.barShown = true;
  }

  print(line: string): void {
    this.clearBar();
    this.out.write(`${line}\n`);
  }

  /**
   * Settles when everything printed has been taken, or nothing has been for `patienceMs`. Without that, a pipe is
   * waited for however slow it is, and a terminal that has stalled is given up.
   */
  flushed(patienceMs = this.out.stream.isTTY ? PATIENCE_MS : undefined): Promise<void> {
    this.clearBar();
    return this.out.flushed(patienceMs);
  }

  private clearBar(): void {
    if (this.barShown) this.out.write("\r\x1b[K");
    this.barShown = false;
  }
}
