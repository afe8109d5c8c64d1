import type { Reporter } from "../../runtime/reporter.js";

const WARNING = "Warning: ";

/** Passes a command's log on, and keeps what its result needs of it. */
export class Transcript implements Reporter {
  readonly warnings: string[] = [];
  lastLine = "";
  /** Work that the command leaves running may log for a whole night, and is no part of its result. */
  private isOpen = true;

  constructor(private readonly next: Reporter) {}

  log(text: string): void {
    this.next.log(text);
    if (!this.isOpen) return;
    this.lastLine = text;
    if (text.startsWith(WARNING)) this.warnings.push(text.slice(WARNING.length));
  }

  progress(percent: number): void {
    this.next.progress(percent);
  }

  close(): void {
    this.isOpen = false;
  }
}
